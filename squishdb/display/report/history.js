// The gain over time.

function ticks(most) {
  const power = 10 ** Math.floor(Math.log10(most / 4));
  const step = [1, 2, 5, 10].find((factor) => factor * power * 4 >= most) * power;
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, i) => i * step);
}

function drawHistory() {
  const last = data.history.at(-1);
  if (!last || last[3] < 1) return;
  const [unit, size] = last[1] > 7200 ? ["h", 3600] : last[1] > 180 ? ["min", 60] : ["s", 1];
  const times = ticks(last[1] / size);
  const gains = ticks(Math.max(...data.history.map((row) => row[3])));
  const x = (time) => 62 + (390 * time) / times.at(-1);
  const y = (gain) => 150 - (140 * gain) / gains.at(-1);
  const label = `The gain rose to ${number(last[3])} bits in ${data.duration}.`;
  const short = (gain) => gain.toLocaleString("en", { notation: "compact", maximumFractionDigits: 1 });
  const points = [[0, 0, 0, 0], ...data.history].map((row) => [x(row[1] / size), y(row[3])]);
  byId("history").hidden = false;
  byId("history").append(
    svg(
      "svg",
      { viewBox: "0 0 480 174", role: "img", "aria-label": label },
      gains.map((gain) => [
        svg("line", { x1: x(0), x2: x(times.at(-1)), y1: y(gain), y2: y(gain) }),
        svg("text", { x: x(0) - 6, y: y(gain) + 4, "text-anchor": "end" }, `${short(gain)} bits`),
      ]),
      times.map((time) =>
        svg("text", { x: x(time), y: 169, "text-anchor": "middle" }, `${number(time, 3)} ${unit}`),
      ),
      svg("polyline", { points: points.join(" ") }),
      data.history.map(([iteration, , patterns, gain], i) => {
        const [cx, cy] = points[i + 1];
        const words = `Iteration ${iteration}: ${counted(patterns, "pattern")}, ${number(gain)} bits`;
        return svg("circle", { cx, cy, r: 3.5 }, svg("title", {}, words));
      }),
    ),
  );
}
