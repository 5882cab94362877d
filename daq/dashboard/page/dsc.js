// Modulated DSC, period by period.

import { Chart, axis, colour, seriesColour } from "./chart.js";
import { between, indexAt } from "./run.js";
import { display } from "./words.js";

const PERIODS = 4;
const LEAST_POINTS_A_PERIOD = 12;
const [CELSIUS, MILLIWATTS] = [display("K").of, display("W").of];

export function modulationCharts(run, channels) {
  return "heat_flow" in channels ? [new Lissajous(run), new HeatCapacity(run), new Components(run)] : [];
}

/** The two channels are read at different times, so the temperature is interpolated to each heat flow. */
class Lissajous extends Chart {
  constructor(run) {
    super("Lissajous figure");
    this.run = run;
  }

  state = () => `${this.run.generation} ${this.run.of("cycle").length}`;

  figure() {
    const last = this.run.of("cycle").at(-1);
    if (!last) return null;
    const [period_s, temperatures] = [last.data.period_s, this.run.trace("dsc_temperature")];
    const loop = (from, to, style) => {
      const flows = between(this.run.trace("heat_flow"), from, to);
      const x = flows.map(([time_s]) => interpolate(temperatures, time_s));
      return { x, y: flows.map(([, flow]) => (flow === null ? null : MILLIWATTS(flow))), mode: "lines", ...style };
    };
    const start_s = last.time_s - period_s;
    const newest = loop(start_s, last.time_s + period_s / 50, { name: "Last period", line: { color: seriesColour(0), width: 2 } });
    if (newest.x.length < LEAST_POINTS_A_PERIOD) return null; // thinned since
    const before = loop(start_s - PERIODS * period_s, start_s, { name: `The ${PERIODS} before`, line: { color: colour("faint"), width: 1.2 } });
    return { data: [before, newest], layout: { xaxis: axis("t / °C"), yaxis: axis("Heat flow / mW") } };
  }
}

function interpolate(points, time_s) {
  const index = indexAt(points, time_s);
  const [before, after] = [points[index - 1], points[index]];
  if (!before || !after || before[1] === null || after[1] === null) return null;
  return CELSIUS(before[1] + ((after[1] - before[1]) * (time_s - before[0])) / (after[0] - before[0]));
}

class Cycles extends Chart {
  constructor(run, heading) {
    super(heading);
    this.run = run;
  }

  state = () => `${this.run.generation} ${this.run.of("cycle").length}`;

  figure() {
    const cycles = this.run.of("cycle").map(({ data }) => data);
    if (!cycles.length) return null;
    const [unit, per_s] = cycles.at(-1).time_s > 3 * 3600 ? ["h", 3600] : ["min", 60];
    const series = (some, key, scale, style) => ({
      x: some.map((cycle) => cycle.time_s / per_s), y: some.map((cycle) => (cycle[key] === null ? null : cycle[key] * scale)), ...style,
    });
    const { data, yaxis } = this.content(cycles, series);
    return { data, layout: { xaxis: axis(`Run time / ${unit}`), yaxis } };
  }
}

class HeatCapacity extends Cycles {
  constructor(run) {
    super(run, "Heat capacity, before calibration");
  }

  content(cycles, series) {
    const points = (steady, name, marker) =>
      series(cycles.filter((cycle) => cycle.steady === steady), "heat_capacity_J_per_K", 1e3, { name, mode: "markers", marker });
    const data = [
      points(true, "Steady", { color: seriesColour(0), size: 5 }),
      points(false, "Settling", { color: colour("soft"), size: 5, symbol: "circle-open" }),
    ];
    return { data, yaxis: axis("C / (mJ/K)") };
  }
}

class Components extends Cycles {
  constructor(run) {
    super(run, "Heat flow, by component");
  }

  content(cycles, series) {
    const names = { total_W: "Total", reversing_W: "Reversing", non_reversing_W: "Non-reversing" };
    const data = Object.entries(names).map(([key, name], index) =>
      series(cycles, key, 1e3, { name, mode: "lines", line: { color: seriesColour(index), width: 1.5 } }),
    );
    return { data, yaxis: axis("Heat flow / mW") };
  }
}
