// The page's plots. No text of the user's reaches them: BokehJS would take "$$" for a formula.
"use strict";

const Plots = (() => {
  Bokeh.set_log_level("error");
  const BLUE = "#0072B2", RED = "#D55E00", GREEN = "#009E73", PINK = "#CC79A7", GREY = "#777777";
  // A colour of Okabe and Ito's and a dash for each role, so that either tells them apart.
  const LOOKS = {
    evaporator: [RED, []], adiabatic: [GREEN, [8, 3]], condenser: [BLUE, [2, 2]],
    heater: ["#000000", [12, 3, 2, 3]], ambient: [GREY, [1, 4]], heating_in: ["#E69F00", [14, 4]], heating_out: ["#000000", [8, 3]],
    coolant_in: ["#56B4E9", [4, 4]], coolant_out: [PINK, [8, 2, 2, 2]],
    cold_in: ["#56B4E9", [4, 4]], cold_out: [PINK, [8, 2, 2, 2]], cold_speed: [BLUE, [4, 4]],
    hot_in: ["#E69F00", [14, 4]], hot_out: [GREEN, [8, 3]], hot_speed: [RED, []],
  };
  for (const role of ["heater_power", "tilt", "coolant_flow"]) LOOKS[role] = ["#1a1a1a", []];
  // A channel with no role takes the next of these.
  const SPARE = ["#E69F00", "#7b3294", "#56B4E9", "#8c510a", PINK, GREEN, GREY], DASHES = [[6, 2], [10, 2, 2, 2], [3, 3]];
  const spares = new Map();
  function look(name) {
    if (Object.hasOwn(LOOKS, name)) return LOOKS[name];
    if (!spares.has(name)) spares.set(name, [SPARE[spares.size % SPARE.length], DASHES[spares.size % DASHES.length]]);
    return spares.get(name);
  }
  const numbers = (values) => Float64Array.from(values, (value) => value ?? NaN);
  const field = (name) => ({ field: name });
  const xy = { x: field("x"), y: field("y") };
  const newSource = (...names) =>
    new Bokeh.ColumnDataSource({ data: Object.fromEntries(names.map((name) => [name, []])) });

  const show = (layout, id) => Bokeh.Plotting.show(layout, document.getElementById(id));

  function figure(options) {
    const plot = Bokeh.Plotting.figure({
      sizing_mode: "stretch_width", height: 230, tools: [], toolbar_location: null,
      outline_line_color: null, min_border_left: 58, ...options,
    });
    for (const axis of [...plot.left, ...plot.below]) {
      axis.axis_label_text_font_style = "normal";
      axis.minor_tick_line_color = null;
    }
    plot.left[0].ticker.desired_num_ticks = plot.height < 150 ? 3 : 6;
    return plot;
  }

  let history = null;

  async function buildHistory(panels) {
    document.getElementById("series").replaceChildren();
    const children = [];
    const range = new Bokeh.Range1d({ start: 0, end: 1 }), windows = newSource("left", "right");
    const built = { range, windows, sources: [], shown: [0, 1], unit: 60 };
    const canDrag = matchMedia("(pointer: fine)").matches; // a finger must still scroll the page
    for (const [index, panel] of panels.entries()) {
      const isLast = index === panels.length - 1;
      const plot = figure({
        x_range: range, y_axis_label: panel.label, height: index ? 95 + 40 * isLast : 270,
        tools: canDrag ? [new Bokeh.BoxZoomTool({ dimensions: "width" })] : [],
      });
      // An unseen mark takes the axis down to zero, or noise would fill it.
      if (index) plot.scatter([0, 0], [0, panel.kind.endsWith("flow") ? 0.1 : 1], { size: 0, alpha: 0 });
      plot.below[0].visible = isLast;
      built.axis = plot.below[0];
      plot.vstrip({
        x0: field("left"), x1: field("right"), source: windows,
        fill_color: "#000000", fill_alpha: 0.1, line_color: null,
      });
      for (const line of panel.lines) {
        const [color, line_dash] = look(line.role), source = newSource("x", "y");
        plot.line({ ...xy, source, color, line_dash, line_width: 1.5 });
        built.sources.push(source);
      }
      children.push(plot);
    }
    await show(new Bokeh.Column({ children, sizing_mode: "stretch_width" }), "series");
    return built;
  }

  async function drawHistory({ time, panels, range, windows }) {
    const lines = panels.flatMap((panel) => panel.lines);
    if (history?.sources.length !== lines.length) history = await buildHistory(panels);
    const [unit, name] = range[1] - range[0] > 3 * 3600 ? [3600, "h"] : [60, "min"];
    const x = numbers(time.map((t) => t / unit));
    history.unit = unit;
    history.axis.axis_label = `Time (${name})`;
    history.shown = [range[0] / unit, Math.max(range[1], range[0] + 1) / unit];
    history.range.setv({ start: history.shown[0], end: history.shown[1] });
    history.windows.data = {
      left: windows.map((w) => w[0] / unit), right: windows.map((w) => w[1] / unit),
    };
    lines.forEach((line, index) => { history.sources[index].data = { x, y: numbers(line.y) }; });
  }

  // The seconds that have been dragged over since the last drawing, if any.
  function draggedRange() {
    const ends = history && [history.range.start, history.range.end];
    if (!ends || ends.every((end, index) => end === history.shown[index])) return null;
    history.shown = ends;
    return ends.map((end) => end * history.unit);
  }

  let profile = null;

  function drawProfile(which, points) {
    if (!profile) {
      const plot = figure({
        x_axis_label: "From the evaporator's end (mm)", y_axis_label: "Temperature (°C)",
      });
      profile = { latest: newSource("x", "y"), steady: newSource("x", "y") };
      plot.line({ ...xy, source: profile.steady, color: GREY, line_dash: [4, 4] });
      plot.scatter({
        ...xy, source: profile.steady, marker: "diamond", size: 11, fill_color: "#ffffff", line_color: GREY,
      });
      plot.line({ ...xy, source: profile.latest, color: RED });
      plot.scatter({ ...xy, source: profile.latest, size: 7, color: RED });
      show(plot, "profile");
    }
    profile[which].data = { x: numbers(points.x), y: numbers(points.y) };
  }

  const results = {};

  function drawResults(name, label, points) {
    if (!results[name]) {
      const plot = figure({ x_axis_label: "Point", y_axis_label: label });
      const source = (results[name] = newSource("x", "y", "low", "high", "model", "fill"));
      plot.below[0].ticker.min_interval = 1;
      plot.x_range.default_span = 4;
      plot.segment({
        x0: field("x"), x1: field("x"), y0: field("low"), y1: field("high"), source, color: BLUE,
      });
      plot.scatter({ ...xy, source, size: 7, line_color: BLUE, fill_color: field("fill") });
      plot.scatter({
        x: field("x"), y: field("model"), source, marker: "x", size: 8, color: RED, line_width: 1.5,
      });
      show(plot, name);
    }
    const known = points.filter((point) => point[name].value !== null);
    const each = (get) => numbers(known.map((point) => get(point[name])));
    results[name].data = {
      x: known.map((point) => point.number), y: each((r) => r.value), model: each((r) => r.model),
      low: each((r) => r.value - r.u95), high: each((r) => r.value + r.u95),
      fill: known.map((point) => (point.status === "steady" ? BLUE : "#ffffff")),
    };
  }

  return { look, drawHistory, draggedRange, drawProfile, drawResults };
})();
