// Replaces the main chart's picture by one that can be hovered over and replayed.
(() => {
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const holder = document.getElementById("explorer");
  const [plot, readout, legend, slider, asOf] = ["plot", "readout", "legend", "slider", "as-of"].map(
    (name) => document.getElementById(`explorer-${name}`));
  const colours = {estimate: "#0072B2", then: "#D55E00", grey: "#6b7280", ink: "#1f2937"};
  const peerStyles = [["#E69F00", "6 3"], ["#009E73", "2 3"], ["#CC79A7", "8 3 2 3"]];
  const peerStyle = (i) => peerStyles[i % peerStyles.length];
  let pointed = null;
  let toPeriod = () => 0;

  function add(parent, tag, attributes, text = "") {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  function number(value) {
    if (value === null) return "no estimate";
    const text = Math.abs(value).toFixed(data.decimals);
    return (Number(text) === 0 ? "" : value < 0 ? "−" : data.cycle ? "+" : "") + text;
  }

  function ticks(low, high, count, least = 0) {
    const power = 10 ** Math.floor(Math.log10((high - low) / count));
    const fits = [1, 2, 5, 10].map((m) => m * power).find((s) => (high - low) / s <= count);
    const step = Math.max(fits, least), first = Math.ceil(low / step);
    return Array.from({length: Math.floor(high / step) - first + 1}, (_, i) => (first + i) * step);
  }

  const known = (values) => values.filter((value) => value !== null);
  const edge = (sign) => data.estimate.map((value, i) => (value === null ? null : value + sign * data.half[i]));
  const everything = [edge(-1), edge(1), data.excluded, ...Object.values(data.peers), ...data.replay]
    .flatMap(known).concat(data.cycle ? [0] : []);
  const lowest = everything.reduce((a, b) => Math.min(a, b));
  const highest = everything.reduce((a, b) => Math.max(a, b));
  const margin = 0.05 * (highest - lowest) || 1;

  function draw() {
    const width = Math.max(plot.clientWidth, 240), height = Math.max(240, Math.min(340, 0.42 * width));
    const box = {left: 40, right: width - 8, top: 22, bottom: height - 24};
    const [start, end] = [data.time[0], data.time.at(-1)];
    const x = (time) => box.left + ((time - start) / (end - start)) * (box.right - box.left);
    const y = (value) => box.bottom
      - ((value - lowest + margin) / (highest - lowest + 2 * margin)) * (box.bottom - box.top);
    const points = (values) => values.flatMap((v, i) => (v === null ? [] : [`${x(data.time[i])},${y(v)}`]));
    const last = data.time.length - 1;
    toPeriod = (pixel) => Math.max(0, Math.min(last, Math.round((last * (pixel - box.left)) / (box.right - box.left))));

    plot.replaceChildren();
    const svg = add(plot, "svg", {viewBox: `0 0 ${width} ${height}`, "font-size": 12, fill: colours.ink});
    const line = (values, stroke, more) => add(svg, "polyline", {points: points(values).join(" "), fill: "none", stroke, ...more});
    const dot = (i, value, fill, r) => add(svg, "circle", {cx: x(data.time[i]), cy: y(value), r, fill, stroke: "#fff"});
    const upright = (time, stroke) => add(svg, "line", {x1: x(time), x2: x(time), y1: box.top, y2: box.bottom, stroke});
    for (const [peak, trough] of data.recessions.filter(([a, b]) => b > start && a < end)) {
      const left = x(Math.max(peak, start)), right = x(Math.min(trough, end));
      add(svg, "rect", {x: left, width: right - left, y: box.top, height: box.bottom - box.top, fill: colours.grey, opacity: 0.15});
    }
    for (const value of ticks(lowest - margin, highest + margin, 8)) {
      add(svg, "line", {x1: box.left, x2: box.right, y1: y(value), y2: y(value), stroke: value ? "#eceff2" : colours.grey});
      add(svg, "text", {x: box.left - 6, y: y(value) + 4, "text-anchor": "end"}, String(+value.toPrecision(6)).replace("-", "−"));
    }
    for (const year of ticks(start, end, width / 70, 1)) {
      add(svg, "text", {x: Math.min(x(year), width - 16), y: height - 6, "text-anchor": "middle"}, year);
    }
    add(svg, "text", {x: 0, y: 12}, data.unit);

    const now = Number(slider.value), then = data.replay[now];
    const band = [...points(edge(1)), ...points(edge(-1)).reverse()].join(" ");
    add(svg, "polygon", {points: band, fill: colours.estimate, opacity: then ? 0.1 : 0.2});
    if (!then) Object.values(data.peers).forEach((values, i) => line(values, peerStyle(i)[0], {"stroke-dasharray": peerStyle(i)[1]}));
    line(data.estimate, colours.estimate, {"stroke-width": 2, opacity: then ? 0.45 : 1});
    data.excluded.forEach((value, i) => value !== null && dot(i, value, colours.then, 3.5));
    for (const [i, kind, provisional] of then ? [] : data.turns) {
      add(svg, "text", {x: x(data.time[i]), y: y(data.estimate[i]) + 3, "text-anchor": "middle", "font-size": 9}, (provisional ? "△▽" : "▲▼")[kind === "peak" ? 0 : 1]);
    }
    for (const i of data.assumed) dot(i, data.estimate[i], "#fff", 3).setAttribute("stroke", colours.estimate);
    if (then) line(then, colours.then, {"stroke-width": 2.5, id: "explorer-then"});
    const newest = (then || data.estimate)[now];
    if (newest != null) dot(now, newest, then ? colours.then : colours.estimate, 5.5);

    const i = pointed ?? now;
    if (pointed !== null) upright(data.time[i], colours.ink);
    const earlier = then?.[i] == null ? "" : `${number(then[i])} from the data to ${data.periods[now]}; today `;
    const peers = Object.entries(data.peers).filter(([, v]) => !then && pointed !== null && v[i] !== null);
    readout.textContent = `${data.periods[i]}${data.assumed.includes(i) ? " (assumed)" : i > data.latest ? " (forecast)" : ""}: ${earlier}${number(data.estimate[i])}`
      + (data.half[i] === null ? "" : ` (90% band ${number(edge(-1)[i])} to ${number(edge(1)[i])})`)
      + peers.map(([name, values]) => `; ${name} ${number(values[i])}`).join("");
    asOf.textContent = data.periods[now];
    slider.setAttribute("aria-valuetext", data.periods[now]);

    const keys = [["━", colours.estimate, known(data.half).length ? "Today's estimate and 90% band" : "Today's estimate"]];
    if (then) keys.push(["━", colours.then, "As it stood then, on today's data and parameters"]);
    else Object.keys(data.peers).forEach((name, k) => keys.push([k ? "···" : "╌", peerStyle(k)[0], name]));
    if (!then && data.turns.length) keys.push(["▲", colours.ink, "Turning point"]);
    if (!then && data.turns.some((turn) => turn[2])) keys.push(["△", colours.ink, "Provisional turn"]);
    if (data.assumed.length) keys.push(["○", colours.estimate, "On assumed data"]);
    if (known(data.excluded).length) keys.push(["●", colours.then, data.cycle ? "Excluded data less trend" : "Excluded data"]);
    if (data.recessions.length) keys.push(["■", "#d5d8dc", "Recession"]);
    legend.replaceChildren(...keys.map(([mark, colour, label]) => {
      const [item, key] = [document.createElement("span"), document.createElement("b")];
      key.textContent = mark;
      key.style.color = colour;
      item.append(key, ` ${label}`);
      return item;
    }));
  }

  slider.max = data.latest;
  slider.value = data.latest;
  slider.addEventListener("input", draw);
  for (const event of ["pointermove", "pointerdown"]) {
    plot.addEventListener(event, ({clientX}) => {
      pointed = toPeriod(clientX - plot.getBoundingClientRect().left);
      draw();
    });
  }
  plot.addEventListener("pointerleave", () => { pointed = null; draw(); });
  holder.hidden = false;
  holder.parentElement.classList.add("explored");
  addEventListener("resize", draw);
  draw();
})();
