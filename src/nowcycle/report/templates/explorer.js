// Draws each main chart so that the reader can choose its years and lines, and go back in time.
const recessions = JSON.parse(document.querySelector("script.recessions").textContent);
const colours = {estimate: "#0072B2", band: "#d3e6f2", spread: "#92bfdc", then: "#D55E00", grey: "#6b7280", ink: "#1f2937"};
const peerStyles = [["#D55E00", "6 3"], ["#1f2937", "2 3"], ["#009E73", "8 3 2 3"], ["#CC79A7", "6 3"]];
const memberStyles = [["#009E73", "none"], ["#9b59b6", "8 3 2 3"], ["#b8860b", "4 2"], ["#6b7280", "1 2"]];
const isKnown = (value) => value != null;

function add(parent, tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function ticks(low, high, count, least = 0) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const fits = [1, 2, 5, 10].map((m) => m * power).find((s) => (high - low) / s <= count);
  const step = Math.max(fits ?? 10 * power, least), first = Math.ceil(low / step);
  return Array.from({length: Math.floor(high / step) - first + 1}, (_, i) => (first + i) * step);
}

function extent(values) {
  return values.filter(isKnown).reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);
}

// The data in their own units, each line with a value or null for every period.
function unpack(holder) {
  const data = JSON.parse(holder.querySelector("script").textContent);
  const scaled = (value) => (isKnown(value) ? value / data.scale : null);
  const line = (values) => data.time.map((_, i) => scaled(values[i]));
  const named = (lines, styles, on) => lines.map(([name, values], i) => {
    const [colour, dash] = styles[i % styles.length];
    return {name, values: line(values), colour, dash, on};
  });
  const [estimate, half] = [line(data.estimate), line(data.half)];
  const edge = (sign) => estimate.map((v, i) => (isKnown(v) && isKnown(half[i]) ? v + sign * half[i] : null));
  const members = named(data.members, memberStyles, false);
  const spread = data.time.map((_, i) => extent(members.map((member) => member.values[i])));
  return {
    ...data, estimate, members, low: edge(-1), high: edge(1), data: line(data.data), excluded: line(data.excluded),
    peers: named(data.peers, peerStyles, true),
    spread: [0, 1].map((end) => spread.map((ends) => (Number.isFinite(ends[end]) ? ends[end] : null))),
    replayed: (k) => data.time.map((_, i) => (i <= k && i > k - data.width ? scaled(data.replay[(k + 1) * data.width - 1 - k + i]) : null)),
    first: data.time.map((_, k) => scaled(data.replay[(k + 1) * data.width - 1])),
    strict: data.time.map((_, i) => data.strict[i] && {value: scaled(data.strict[i][0]), half: scaled(data.strict[i][1]), vintage: data.strict[i][2]}),
  };
}

function explore(holder) {
  const data = unpack(holder);
  const [plot, legend, readout, slider, asOf] = [".plot", ".legend", ".readout", "[type=range]", "output"].map((s) => holder.querySelector(s));
  const [from, to] = holder.querySelectorAll("select");
  const hasBand = data.low.some(isKnown), hasStrict = data.strict.some(isKnown);
  const spread = {name: "Range of the methods", colour: colours.spread, on: data.members.length > 0};
  const wholeScale = {name: "Show shocks in full", on: false};
  let pointed = null, shown = [], toPeriod = () => 0;

  function number(value) {
    if (!isKnown(value)) return "no estimate";
    const text = Math.abs(value).toFixed(data.decimals);
    return (Number(text) === 0 ? "" : value < 0 ? "−" : data.cycle ? "+" : "") + text;
  }
  const band = (low, high) => (isKnown(low) ? ` (90% band ${number(low)} to ${number(high)})` : "");
  const lines = () => [...data.peers, ...data.members].filter((line) => line.on);

  // A shock would flatten all else, so it may run off the chart. So may a trend's wildest data.
  function scale() {
    const drawn = [data.estimate, data.low, data.high, data.excluded, ...lines().map((line) => line.values),
      ...(spread.on ? data.spread : []), data.strict.map((then) => then?.value), data.first.map((v, i) => (i > data.time.length / 5 ? v : null))];
    const sorted = shown.map((i) => data.data[i]).filter(isKnown).sort((a, b) => a - b);
    const always = data.cycle ? [0] : [0.05, 0.95].map((share) => sorted[Math.floor(share * sorted.length)]);
    const over = (periods) => extent([...drawn.flatMap((values) => periods.map((i) => values[i])), ...always]);
    const usual = shown.filter((i) => !data.outlying.includes(i));
    const [whole, cut] = [over(shown), over(usual)];
    const isCut = !wholeScale.on && usual.length > shown.length / 2 && whole[1] - whole[0] > 1.1 * (cut[1] - cut[0]);
    const [low, high] = isCut ? cut : whole, room = 0.06 * (high - low) || 1;
    return Number.isFinite(low) ? [low - room, high + room] : [-1, 1];
  }

  function draw(width = Math.max(plot.clientWidth, 240)) {
    const height = Math.max(230, Math.min(310, 0.36 * width)), [lowest, highest] = scale();
    const levels = ticks(lowest, highest, 7).map((value) => [value, String(+value.toPrecision(8)).replace("-", "−")]);
    const box = {left: 12 + 7 * Math.max(...levels.map(([, text]) => text.length)), right: width - 8, top: 22, bottom: height - 24};
    const pad = shown.length > 1 ? 0 : 0.5, [start, end] = [data.time[shown[0]] - pad, data.time[shown.at(-1)] + pad];
    const x = (time) => box.left + ((time - start) / (end - start)) * (box.right - box.left);
    const y = (value) => box.bottom - ((value - lowest) / (highest - lowest)) * (box.bottom - box.top);
    const points = (values) => shown.filter((i) => isKnown(values[i])).map((i) => `${x(data.time[i]).toFixed(1)},${y(values[i]).toFixed(1)}`);
    toPeriod = (pixel) => shown.reduce((a, b) => (Math.abs(x(data.time[b]) - pixel) < Math.abs(x(data.time[a]) - pixel) ? b : a));

    plot.replaceChildren();
    const svg = add(plot, "svg", {viewBox: `0 0 ${width} ${height}`, "font-size": 12, fill: colours.ink});
    for (const [peak, trough] of recessions.filter(([a, b]) => b > start && a < end)) {
      const left = x(Math.max(peak, start)), right = x(Math.min(trough, end));
      add(svg, "rect", {x: left, width: right - left, y: box.top, height: box.bottom - box.top, fill: "#ececee"});
    }
    for (const [value, text] of levels) {
      add(svg, "line", {x1: box.left, x2: box.right, y1: y(value), y2: y(value), stroke: "#e3e6ea"});
      add(svg, "text", {x: box.left - 6, y: y(value) + 4, "text-anchor": "end"}, text);
    }
    const offset = data.time[1] - data.time[0] > 0.9 ? 0.5 : 0; // a year that is one point has its label there
    for (const year of ticks(start - offset - 0.01, end - offset + 0.01, width / 70, 1)) {
      add(svg, "text", {x: Math.min(x(year + offset), width - 16), y: height - 6, "text-anchor": "middle"}, year);
    }
    add(svg, "text", {x: 0, y: 12, fill: colours.grey}, data.unit);

    // A nested picture clips whatever runs off the scale.
    const tall = box.bottom - box.top;
    const area = add(svg, "svg", {y: box.top, width, height: tall, viewBox: `0 ${box.top} ${width} ${tall}`});
    const line = (values, stroke, more) => add(area, "polyline", {points: points(values).join(" "), fill: "none", stroke, "stroke-linejoin": "round", ...more});
    const fill = (low, high, colour) => add(area, "polygon", {points: [...points(high), ...points(low).reverse()].join(" "), fill: colour, opacity: 0.85});
    const dot = (i, value, fill, r, stroke = "#fff") => add(area, "circle", {cx: x(data.time[i]), cy: y(value), r, fill, stroke});
    const upright = (i, y1, y2, stroke, more) => add(area, "line", {x1: x(data.time[i]), x2: x(data.time[i]), y1, y2, stroke, ...more});

    const now = Number(slider.value), isPast = now < Number(slider.max);
    fill(data.low, data.high, colours.band);
    if (spread.on && !isPast) fill(...data.spread, colours.spread);
    if (data.cycle) add(area, "line", {x1: box.left, x2: box.right, y1: y(0), y2: y(0), stroke: colours.ink, "stroke-width": 0.8});
    line(data.data, colours.grey, {"stroke-width": 0.6, opacity: 0.7});
    line(data.estimate, colours.estimate, {"stroke-width": 2.2, opacity: isPast ? 0.5 : 1});
    for (const i of shown) {
      if (isKnown(data.excluded[i])) dot(i, data.excluded[i], colours.then, 3.5);
      if (data.assumed.includes(i)) dot(i, data.estimate[i], "#fff", 3, colours.estimate);
    }
    if (isPast) {
      const then = data.strict[now], path = data.width > 1 ? data.replayed(now) : data.first.map((v, i) => (i <= now ? v : null));
      line(path, colours.ink, {"stroke-width": 1.2, "stroke-dasharray": "4 3", class: "replayed"});
      for (const i of shown) if (i < now && data.strict[i]) dot(i, data.strict[i].value, colours.then, 3);
      if (isKnown(then?.half)) upright(now, y(then.value - then.half), y(then.value + then.half), colours.then, {"stroke-width": 2});
      if (then) dot(now, then.value, colours.then, 5.5).classList.add("strict");
      else if (isKnown(path[now])) dot(now, path[now], "#fff", 4.5, colours.ink);
    } else {
      for (const each of lines()) line(each.values, each.colour, {"stroke-width": 1.4, "stroke-dasharray": each.dash, class: "beside"});
      for (const [i, isPeak, provisional] of data.turns.filter(([i]) => shown.includes(i))) {
        add(area, "text", {x: x(data.time[i]), y: y(data.estimate[i]) + 3, "text-anchor": "middle", "font-size": 9}, (provisional ? "△▽" : "▲▼")[isPeak ? 0 : 1]);
      }
      if (shown.includes(data.latest)) dot(data.latest, data.estimate[data.latest], colours.estimate, 5.5);
    }
    extent(shown.map((i) => data.estimate[i])).forEach((value, isTop) => {
      if (!Number.isFinite(value) || (value >= lowest && value <= highest)) return;
      const i = data.estimate.indexOf(value, shown[0]), side = x(data.time[i]) > width / 2 ? -1 : 1;
      add(svg, "text", {x: x(data.time[i]) + 12 * side, y: isTop ? box.top + 12 : box.bottom - 5, "text-anchor": side < 0 ? "end" : "start", class: "off-scale"},
        `${isTop ? "↑" : "↓"} ${number(value)} in ${data.periods[i]}`);
    });
    if (pointed !== null) upright(pointed, box.top, box.bottom, colours.ink);

    readout.textContent = pointed !== null ? today(pointed) : isPast ? asItStood(now) : today(now);
    asOf.textContent = data.periods[now];
    slider.setAttribute("aria-valuetext", data.periods[now]);
    holder.classList.toggle("past", isPast);
  }

  function today(i) {
    const mark = data.assumed.includes(i) ? " (assumed)" : i > data.latest ? " (forecast)" : "";
    const others = lines().filter((line) => isKnown(line.values[i])).map((line) => `; ${line.name} ${number(line.values[i])}`);
    return `${data.periods[i]}${mark}: ${number(data.estimate[i])}${band(data.low[i], data.high[i])}${others.join("")}`;
  }

  function asItStood(i) {
    const then = data.strict[i], later = `Today's estimate for it is ${number(data.estimate[i])}.`;
    if (!then) {
      return `${data.periods[i]}: ${number(data.first[i])}, which is not true real time. ${hasStrict ? "The backtest skips this date" : "This indicator has no backtest"}, so today's model is replayed on the data up to then. ${later}`;
    }
    const how = then.vintage ? `on the series as published on ${then.vintage}` : "refitted on the data up to then, as since revised";
    return `${data.periods[i]}: ${number(then.value)}${isKnown(then.half) ? band(then.value - then.half, then.value + then.half) : ""} in real time, ${how}. ${later}`;
  }

  // An entry with a `choice` has a box that switches it on and off.
  function key(name, mark, colour, when, choice) {
    const item = Object.assign(document.createElement(choice ? "label" : "span"), {className: when});
    if (choice) {
      const box = Object.assign(document.createElement("input"), {type: "checkbox", checked: choice.on});
      box.addEventListener("change", () => { choice.on = box.checked; draw(); });
      item.append(box);
    }
    if (mark === "line") {
      add(add(item, "svg", {width: 22, height: 10}), "line", {x2: 22, y1: 5, y2: 5, stroke: colour, "stroke-width": 2, "stroke-dasharray": choice?.dash ?? (when === "then" ? "4 3" : "none")});
    } else if (mark) item.append(Object.assign(document.createElement("b"), {textContent: mark, style: `color: ${colour}`}));
    item.append(name);
    legend.append(item);
  }
  key("Today's estimate", "line", colours.estimate, "");
  if (hasBand) key("90% band", "■", colours.band, "");
  if (!data.cycle) key("Data", "line", colours.grey, "");
  if (spread.on) key(spread.name, "■", spread.colour, "now", spread);
  for (const line of [...data.peers, ...data.members]) key(line.name, "line", line.colour, "now", line);
  if (hasStrict) key("Real-time estimates, from the backtest", "●", colours.then, "then");
  key("Replayed with today's model", "line", colours.ink, "then");
  if (data.turns.length) key(data.turns.some((turn) => turn[2]) ? "Turning point (hollow if provisional)" : "Turning point", "▲", colours.ink, "now");
  if (data.assumed.length) key("On assumed data", "○", colours.estimate, "");
  if (data.excluded.some(isKnown)) key(data.cycle ? "Excluded data less trend" : "Excluded data", "●", colours.then, "");
  if (recessions.length) key("Recession", "■", "#dcdce0", "");
  if (data.outlying.length) key(wholeScale.name, "", "", "screen", wholeScale);

  function chooseYears() {
    shown = data.time.map((_, i) => i).filter((i) => data.time[i] >= +from.value && data.time[i] < +to.value + 1);
    slider.min = Math.min(shown[0], data.latest);
    slider.value = slider.max = Math.min(shown.at(-1), data.latest);
    draw();
  }
  const years = [...new Set(data.time.map(Math.floor))];
  for (const select of [from, to]) {
    select.append(...years.map((year) => new Option(year)));
    select.addEventListener("change", () => {
      if (+from.value > +to.value) from.value = to.value = select.value;
      chooseYears();
    });
  }
  from.value = years.find((year) => year >= years.at(-1) - data.years);
  to.value = years.at(-1);

  slider.addEventListener("input", () => draw());
  for (const event of ["pointermove", "pointerdown"]) {
    plot.addEventListener(event, ({clientX}) => { pointed = toPeriod(clientX - plot.getBoundingClientRect().left); draw(); });
  }
  plot.addEventListener("pointerleave", () => { pointed = null; draw(); });
  for (const event of ["resize", "afterprint"]) addEventListener(event, () => draw());
  addEventListener("beforeprint", () => draw(760));
  holder.hidden = false;
  holder.parentElement.classList.add("explored");
  return chooseYears;
}

// Every chart takes its place before any is measured, so that the page is laid out once.
[...document.querySelectorAll(".explorer")].map(explore).forEach((start) => start());
