"""One known scan, written in the layout of each vendor's software."""

import io
import struct
from typing import NamedTuple

import numpy as np
import openpyxl

MASS_MG, ENTHALPY_J_PER_G, PEAK_C = 8.25, 30.0, 60.0


class Scan(NamedTuple):
    """Endothermic flow is positive, and `step` counts from 1."""

    s: np.ndarray
    C: np.ndarray
    mW: np.ndarray
    step: np.ndarray

    def steps(self):
        return [Scan(*(column[self.step == step] for column in self)) for step in np.unique(self.step)]

    def rows(self):
        return zip(*(column.tolist() for column in self), strict=True)


def scan(every_s=2.0):
    """A hold of 2 min at 20 °C, 10 K/min to 100 °C through a melt, and 20 K/min back to 40 °C."""
    s = np.arange(0, 780, every_s)
    step = np.searchsorted([120, 600], s, side="right") + 1
    melt = MASS_MG * ENTHALPY_J_PER_G * np.exp(-(((s - 360) / 12) ** 2) / 2) / (12 * np.sqrt(2 * np.pi))
    return Scan(s, np.interp(s, [120, 600, 780], [20, 100, 40]), np.array([0.3, 2.3, -3.7])[step - 1] + melt, step)


SCAN = scan()
HEATING = SCAN.steps()[1]


def text(*lines, end="\r\n"):
    return "".join(line + end for part in lines for line in ([part] if isinstance(part, str) else part))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append([_cell(cell) for cell in line.split("\t")])
    book.save(file := io.BytesIO())
    return file.getvalue()


def _cell(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def ua_header(signals, gap="\t", exotherm="Up", method=()):
    fields = [("Sample", "wax"), ("Size", f"{MASS_MG:.4f}{gap}mg"), ("Exotherm", exotherm), ("Nsig", len(signals))]
    fields += [(f"Sig{number}", name) for number, name in enumerate(signals, 1)]
    fields += [("OrgMethod", f"{number}: {step}") for number, step in enumerate(method, 1)]
    return ["CLOSED", *(f"{key}{gap}{value}" for key, value in fields)]


def ua_text(run=SCAN):
    rows = [f"{s / 60:.7g}\t{C:.7g}\t{-mW:.7g}" for s, C, mW, _ in run.rows()]
    turn = int(np.argmax(run.step == 3))
    header = ua_header(["Time (min)", "Temperature (°C)", "Heat Flow (mW)"])
    return text(header, "StartOfData", "-3.000000\t1.000000\t0.0", rows[:turn], "-1.000000\t99.0\t0.0", rows[turn:])


def ua_german():
    """Other signals in another order, exotherms down, and decimal commas."""
    signals = ["Temperatur (K)", "Gewicht (mg)", "Zeit (s)", "Rev. Wärmestrom (W/g)", "Wärmestrom (W/g)"]
    rows = (f"{C + 273.15:.4f}\t8.2\t{s:.1f}\t0.1\t{mW / MASS_MG:.7f}" for s, C, mW, _ in SCAN.rows())
    return text(ua_header(signals, exotherm="Down"), "StartOfData", rows).replace(".", ",")


def q_binary(signals=None, method=()):
    signals = signals or {"Time (min)": SCAN.s / 60, "Temperature (°C)": SCAN.C, "Heat Flow (mW)": -SCAN.mW}
    header = ("\ufeff" + text(ua_header(signals, " ", "UP", method)) + "\f").encode("utf-16-le")
    rows = np.column_stack(list(signals.values())).astype("<f4").tobytes()
    return header + bytes([len(signals)]) + rows + struct.pack("<f", -100) + bytes(4 * len(signals)) + b"\x07log"


TRIOS_DETAILS = [
    "Filename\twax",
    "proceduresegments\tIsothermal 2.0 min; Ramp 10.00 °C/min to 100.00 °C; Ramp 20.00 °C/min to 40.00 °C",
    "[Procedure]",
    "Reference Sample Mass\t0 mg",
    f"Sample Mass\t{MASS_MG} mg",
    "Pan Mass\t20.07 mg",
    "[Configuration]",
    "Exotherm Direction\tUp",
]


def trios_steps(run=SCAN):
    titles = ["Isothermal 2.0 min", "Ramp 10.00 °C/min to 100.00 °C", "Ramp 20.00 °C/min to 40.00 °C"]
    headings = ["Time\tTemperature\tHeat Flow (Normalized)\tPower Delivered", "min\t°C\tW/g\tW"]
    return [
        [title, *headings, *(f"{s / 60:.2f}\t{C:.3f}\t{-mW / MASS_MG:.5f}\t12.1" for s, C, mW, _ in step.rows())]
        for title, step in zip(titles, run.steps(), strict=True)
    ]


def trios_text(run=SCAN):
    return text(TRIOS_DETAILS, *(["[step]", *step, ""] for step in trios_steps(run)), end="\n")


def proteus(run=SCAN):
    header = ["#EXPORTTYPE:DATA ALL", "#FORMAT:NETZSCH5", "#DECIMAL:POINT", "#SEPARATOR:SEMICOLON"]
    header += [f"#SAMPLE MASS /mg:{MASS_MG}", "#SAMPLE CRUCIBLE MASS /mg:40.1", "#EXO:-1", "#SEGMENT:S1-3/3", ""]
    rows = (f"{C:9.5f};{s / 60:8.5f};{mW / MASS_MG:13.6e};2.76;{step}" for s, C, mW, step in run.rows())
    return text(header, "##Temp./°C;Time/min;DSC/(mW/mg);Sensit./(uV/mW);Segment", rows)


def proteus_compared(rows, headings, **fields):
    """With a value of each field for each curve, padded, and with decimal commas."""
    fields = {"EXPORTTYPE": ["DATA COMPARE"] * len(fields["EXO"]), "SAMPLE MASS /mg": fields.pop("mass")} | fields
    header = [f"#{key + ':':<28}" + "".join(f";{value:<27}" for value in values) for key, values in fields.items()]
    cells = (";".join(" " * 10 if cell is None else f"{cell:10.5f}" for cell in row) for row in rows)
    return text(header, "", "##" + headings, cells).replace(".", ",").replace("Temp,", "Temp.")


def stare_block(run, value="Value", unit="[mW]", scale=-1.0):
    yield "".join(f"{name:>15}" for name in ("Index", "t", "Ts", "Tr", value))
    yield "".join(f"{name:>15}" for name in ("", "[s]", "[°C]", "[°C]", unit))
    for index, (s, C, mW, _) in enumerate(run.rows()):
        yield f"{index:15}{s:15.7g}{C:15.3f}{C + 1.5:15.3f}{scale * mW:15.6g}"


def stare_table(run=SCAN):
    rows = (f"{n:8} {C:13.5e} {s:13.6e} {-mW:13.5e} {MASS_MG:13.5e}" for n, (s, C, mW, _) in enumerate(run.rows()))
    return text("   Index   Ts   t   HF   Weight", "   [#]   [°C]   [s]   [mW]   [mg]", rows, "]5[wax, 2 of 3")


def stare_report(labels=("Curve Name:", "Curve Values:", "Results:", "Sample:")):
    """The weight first, then each segment as a curve of its own whose clock starts again."""
    curves = [("wax", stare_block(SCAN, unit="[mg]", scale=0.0))]
    for number, step in enumerate(SCAN.steps(), 1):
        own = step._replace(s=step.s - step.s[0])
        curves.append((f"!]{number}[wax", stare_block(own, unit="[Wg^-1]", scale=-1 / MASS_MG)))
    after = [labels[2], "  Step   -1.2 mg", labels[3], f"  wax 2, {MASS_MG:.4f} mg", "  Weight  : 179.215 mg", ""]
    blocks = ([labels[0], f"  {name}", labels[1], *rows, *after] for name, rows in curves)
    return text("Title       09.08.2018 14:55", "_" * 40, *blocks)


def pyris_rows(run, baseline_mW=0.0):
    for s, C, mW, _ in run.rows():
        yield "\t".join(f"{value:.6f}" for value in (s / 60, mW + baseline_mW, baseline_mW, C + 0.4, C, 0.9))


def pyris_text(run=SCAN, baseline_mW=0.0):
    header = ["Filename:\twax.ds8d ", f"Sample Weight:\t{MASS_MG} mg ", f"Total Points in Run:\t{len(run.s)} "]
    header += ["Method Steps: ", "1)\tHold for 2.0 min at 20.00°C ", " ", "2)\tHeat from 20.00°C to 100.00°C ", " "]
    headings = [
        "\tTime     \tUnsubtracted\tBaseline     \tProgram     \tSample     \tHeat Flow     ",
        "\t          \tHeat Flow     \tHeat Flow     \tTemperature\tTemperature\tCalibration ",
    ]
    steps = (
        [f"{n}) DSC 8500 Step ", *headings * (n == 1), *(f"\t{row} " for row in pyris_rows(step, baseline_mW))]
        for n, step in enumerate(run.steps(), 1)
    )
    return text(
        header, *steps, " ", "\tFURNACE CALIBRATION: ", "Setpoints (°C)\tBoundaries (°C)", " -50.000\t\t -41.350"
    )


def pyris_csv():
    headings = "Time,Unsubtracted Heat Flow,Baseline Heat Flow,Program Temperature,Sample Temperature,Gas Flow, "
    return text(headings, (row.replace("\t", ",") + ", " for row in pyris_rows(SCAN)))


def calisto(unit="°C", zero=0.0):
    header = ["wax 5x", "User : admin", "", "TG :", " Initial Mass : 100 mg", "", "HeatFlow :"]
    headings = f"Index;Time (s);Furnace Temperature ({unit});Sample Temperature ({unit});TG (mg);HeatFlow (mW)"
    rows = (
        f"{n};{s:g};{C + zero + 7:.4f};{C + zero:.4f};240.9;{-mW:.6f}" for n, (s, C, mW, _) in enumerate(SCAN.rows())
    )
    return text(header, f" Initial Mass : {MASS_MG} mg", " Molar Mass : N/A", "", headings, rows)


def table(headings="time (s),temperature (°C),heat flow (mW)", run=SCAN):
    return text(headings, (f"{s:g},{C:.4f},{mW:.6f}" for s, C, mW, _ in run.rows()), end="\n")


def every_format():
    """Name: the format that it must be read as, and the bytes. All have the same mass, rows and scan."""
    stacked = [line for step in trios_steps() for line in (*step, "")]
    sheets = {f"Step{number}": step for number, step in enumerate(trios_steps())}
    german = ("Kurvenname:", "Kurvenwerte:", "Resultate:", "Probe:")
    titled = f"Sample mass: {MASS_MG} mg\n\n" + table("Heizzeit [s],T [degC],DSC endo up [mW]")
    return {
        "ua dos": ("TA Universal Analysis text", ua_text().encode("cp850")),
        "ua utf-16": ("TA Universal Analysis text", ua_text().encode("utf-16")),
        "ua german": ("TA Universal Analysis text", ua_german().encode("cp1252")),
        "q binary": ("TA Q-series binary", q_binary()),
        "trios text": ("TA TRIOS text", trios_text().encode()),
        "trios commas": ("TA TRIOS text", trios_text().replace(".", ",").encode("utf-8-sig")),
        "trios sheets": ("TA TRIOS workbook", workbook(Details=TRIOS_DETAILS, **sheets)),
        "trios one sheet": ("TA TRIOS workbook", workbook(All=TRIOS_DETAILS + stacked)),
        "proteus": ("NETZSCH Proteus ASCII", proteus().encode("cp1252")),
        "proteus tabs": ("NETZSCH Proteus ASCII", proteus().replace(";", "\t").replace(".", ",").encode("utf-16")),
        "proteus commas": ("NETZSCH Proteus ASCII", proteus().replace(";", ",").replace("°", "\ufffd").encode()),
        "stare table": ("Mettler STARe table", stare_table().encode("cp1252")),
        "stare report": ("Mettler STARe report", stare_report().encode("cp1252")),
        "stare german": ("Mettler STARe report", stare_report(german).replace(".", ",").encode("utf-16")),
        "pyris": ("PerkinElmer Pyris text", pyris_text().encode("cp1252")),
        "pyris baseline": ("PerkinElmer Pyris text", pyris_text(baseline_mW=19.5).replace(".", ",").encode()),
        "calisto": ("Setaram Calisto text", calisto().encode("utf-16")),
        "calisto kelvin": ("Setaram Calisto text", calisto("K", 273.15).replace(";", "\t").encode()),
        "table": ("table", titled.encode()),
        "table xlsx": ("table", workbook(Notes=["none"], Data=titled.replace(",", "\t").splitlines())),
    }
