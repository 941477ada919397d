// Draws each main chart so that the reader can choose its years and lines, and go back in time.
const recessions = JSON.parse(document.querySelector("script.recessions").textContent);
const colours = Object.fromEntries(["paper", "ink", "muted", "grid", "shade", "blue", "band", "spread", "warm"].map((name) => [name, `var(--${name})`]));
const peerStyles = [[colours.warm, "5 2"], ["#009E73", "8 3 2 3"], ["#CC79A7", "10 3"], [colours.muted, "none"]];
const memberStyles = [["#009E73", "none"], ["#9b59b6", "8 3 2 3"], ["#b8860b", "4 2"], [colours.muted, "1 2"]];
const variantStyles = [[colours.ink, "1.5 2.5"], [colours.muted, "6 2 1 2 1 2"]];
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
  const named = (lines, styles, isOn) => lines.map(([name, values], i) => {
    const [colour, dash] = styles[i % styles.length];
    return {name, values: line(values), colour, dash, on: isOn};
  });
  const members = named(data.members, memberStyles, false);
  const spread = data.time.map((_, i) => extent(members.map((member) => member.values[i])));
  const tested = ([value, low, high, today, period, vintage]) => (
    {value: scaled(value), low: scaled(low), high: scaled(high), today: scaled(today), period, vintage});
  return {
    ...data, ...Object.fromEntries(["estimate", "low", "high", "data", "excluded"].map((key) => [key, line(data[key])])),
    members, beside: [...named(data.peers, peerStyles, true), ...named(data.variants, variantStyles, true), ...members],
    spread: [0, 1].map((end) => spread.map((ends) => (Number.isFinite(ends[end]) ? ends[end] : null))),
    replayed: (k) => data.time.map((_, i) => (i <= k && i > k - data.width ? scaled(data.replay[(k + 1) * data.width - 1 - k + i]) : null)),
    first: data.time.map((_, k) => scaled(data.replay[(k + 1) * data.width - 1])),
    strict: data.time.map((_, i) => data.strict[i] && tested(data.strict[i])),
  };
}

// What a chart says in words of one period: as it is known today, or as it stood at a past date.
function readings(data) {
  function number(value) {
    if (!isKnown(value)) return "no estimate";
    const text = Math.abs(value).toFixed(data.decimals);
    return (Number(text) === 0 ? "" : value < 0 ? "−" : data.cycle ? "+" : "") + text;
  }
  const band = (low, high, more = "") => (isKnown(low) ? ` (90% band ${number(low)} to ${number(high)}${more})` : "");
  const others = (i) => data.beside.filter((line) => line.on && isKnown(line.values[i])).map((line) => `; ${line.name} ${number(line.values[i])}`).join("");

  function today(i) {
    const later = data.assumed.includes(i) ? "assumed" : i > data.latest && isKnown(data.estimate[i]) ? "forecast" : "";
    const marks = [later, data.judged.includes(i) ? "judgement" : ""].filter(Boolean).join(", ");
    const conditional = data.conditional && (i > data.latest || !data.keepsHistory) ? ", given the assumed path" : "";
    return `${data.periods[i]}${marks && ` (${marks})`}: ${number(data.estimate[i])}${band(data.low[i], data.high[i], conditional)}${others(i)}`;
  }

  function asItStood(i) {
    const then = data.strict[i], isOwn = !then || then.period === data.periods[i];
    const later = `Today's estimate for it is ${number(isOwn ? data.estimate[i] : then.today)}${isOwn ? others(i) : ""}.`;
    if (!then) {
      const why = data.hasBacktest ? "The backtest skips this date" : "This indicator has no backtest";
      return `${data.periods[i]}: ${number(data.first[i])}, which is not true real time. ${why}, so today's model is replayed on the data up to then. ${later}`;
    }
    const how = then.vintage ? `on the series as published on ${then.vintage}` : "refitted on the data up to then, as since revised";
    return `${then.period}: ${number(then.value)}${band(then.low, then.high)} in real time, ${how}. ${later}`;
  }

  function fromThePast(i, now) {
    if (i === now) return asItStood(i);
    const then = data.width > 1 ? data.replayed(now)[i] : null;
    return `${isKnown(then) ? `Replayed at ${data.periods[now]}, ${data.periods[i]} was ${number(then)}. ` : ""}Today's estimate for ${today(i)}`;
  }
  return {number, today, asItStood, fromThePast};
}

function explore(holder) {
  const data = unpack(holder), say = readings(data);
  const [plot, legend, readout, slider, asOf] = [".plot", ".legend", ".readout", "[type=range]", "output"].map((s) => holder.querySelector(s));
  const [from, to] = holder.querySelectorAll("select");
  const spread = {name: "Range of the methods", colour: colours.spread, on: data.members.length > 0};
  const wholeScale = {name: "Show shocks in full", on: false};
  const looksAhead = data.estimate.some((value, i) => i > data.latest && isKnown(value));
  const lines = () => data.beside.filter((line) => line.on);
  // `goneBackTo` is a past period, or null for today. The slider's last stop is always today.
  let pointed = null, goneBackTo = null, shown = [], toPeriod = () => 0;

  // A shock would flatten all else, so it may run off the chart. So may a trend's wildest data.
  function scale() {
    const drawn = [data.estimate, data.low, data.high, data.excluded, ...lines().map((line) => line.values),
      ...(spread.on ? data.spread : []), data.strict.map((then) => then?.value), data.first.map((v, i) => (i > data.time.length / 5 ? v : null))];
    const sorted = shown.map((i) => data.data[i]).filter(isKnown).sort((a, b) => a - b);
    const always = data.cycle ? [0] : [0.05, 0.95].map((share) => sorted[Math.floor(share * sorted.length)]);
    const over = (periods) => extent([...drawn.flatMap((values) => periods.map((i) => values[i])), ...always]);
    const usual = shown.filter((i) => !data.outlying.includes(i));
    const [whole, cut, own] = [over(shown), over(usual), extent(shown.map((i) => data.estimate[i]))];
    const isFarOut = Math.max(cut[0] - own[0], own[1] - cut[1]) > 0.2 * (cut[1] - cut[0]);
    const isCut = !wholeScale.on && usual.length > shown.length / 2 && isFarOut;
    holder.classList.toggle("whole", !isFarOut && !wholeScale.on);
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
      add(svg, "rect", {x: left, width: right - left, y: box.top, height: box.bottom - box.top, fill: colours.shade});
    }
    for (const [value, text] of levels) {
      add(svg, "line", {x1: box.left, x2: box.right, y1: y(value), y2: y(value), stroke: colours.grid});
      add(svg, "text", {x: box.left - 6, y: y(value) + 4, "text-anchor": "end"}, text);
    }
    const offset = data.time[1] - data.time[0] > 0.9 ? 0.5 : 0; // a year that is one point has its label there
    for (const year of ticks(start - offset - 0.01, end - offset + 0.01, width / 70, 1)) {
      add(svg, "text", {x: Math.min(x(year + offset), width - 16), y: height - 6, "text-anchor": "middle"}, year);
    }
    add(svg, "text", {x: 0, y: 12, fill: colours.muted}, data.unit);

    // A nested picture clips whatever runs off the scale.
    const tall = box.bottom - box.top;
    const area = add(svg, "svg", {y: box.top, width, height: tall, viewBox: `0 ${box.top} ${width} ${tall}`});
    const line = (values, stroke, more) => add(area, "polyline", {points: points(values).join(" "), fill: "none", stroke, "stroke-linejoin": "round", ...more});
    const fill = (low, high, colour, opacity) => add(area, "polygon", {points: [...points(high), ...points(low).reverse()].join(" "), fill: colour, opacity});
    const dot = (i, value, fill, r, stroke = colours.paper) => add(area, "circle", {cx: x(data.time[i]), cy: y(value), r, fill, stroke});
    const shape = (i, outline, fill, name) => add(area, "path", {d: `M${x(data.time[i])} ${y(data.estimate[i])}${outline}`, fill, stroke: colours.ink, class: name});
    const upright = (i, y1, y2, stroke, more) => add(area, "line", {x1: x(data.time[i]), x2: x(data.time[i]), y1, y2, stroke, ...more});
    const upToNow = (values) => values.map((v, i) => (i <= data.latest ? v : null));
    const fromNow = (values) => values.map((v, i) => (i >= data.latest ? v : null));

    const now = goneBackTo, isPast = now !== null, opacity = isPast ? 0.45 : 1;
    fill(upToNow(data.low), upToNow(data.high), colours.band, 0.85);
    if (looksAhead) fill(fromNow(data.low), fromNow(data.high), colours.band, 0.5);
    if (spread.on) fill(...data.spread, colours.spread, 0.85 * opacity);
    if (data.cycle) add(area, "line", {x1: box.left, x2: box.right, y1: y(0), y2: y(0), stroke: colours.ink, "stroke-width": 0.8});
    line(data.data, colours.muted, {"stroke-width": 0.6, opacity: 0.7});
    line(upToNow(data.estimate), colours.blue, {"stroke-width": 2.2, opacity});
    if (looksAhead && shown.at(-1) > data.latest) {
      line(fromNow(data.estimate), colours.blue, {"stroke-width": 2.2, "stroke-dasharray": "5 3", opacity, class: "forecast"});
      upright(data.latest, box.top, box.bottom, colours.muted, {"stroke-width": 0.7});
      const left = Math.min(Math.max(x(data.time[data.latest]), box.left + 100), width - 68);
      add(svg, "text", {x: left, y: 16, fill: colours.muted}, data.conditional ? "Assumed →" : "Forecast →");
    }
    for (const each of lines()) line(each.values, each.colour, {"stroke-width": 1.4, "stroke-dasharray": each.dash, opacity, class: "beside"});
    for (const i of shown) if (isKnown(data.excluded[i])) dot(i, data.excluded[i], colours.warm, 3.5);
    // Marks that would run together are thinned.
    const spaced = (marked) => marked.filter((i) => shown.includes(i) && isKnown(data.estimate[i]))
      .reduce((kept, i) => (kept.length && x(data.time[i]) - x(data.time[kept.at(-1)]) < 11 ? kept : [...kept, i]), []);
    for (const i of spaced(data.assumed)) shape(i, "m-2.5 -2.5h5v5h-5z", colours.paper, "assumed");
    for (const i of spaced(data.judged)) shape(i, "m0 -3.5l3.5 3.5 -3.5 3.5 -3.5 -3.5z", colours.ink, "judged");
    if (isPast) {
      const then = data.strict[now], path = data.width > 1 ? data.replayed(now) : data.first.map((v, i) => (i <= now ? v : null));
      line(path, colours.ink, {"stroke-width": 1.4, "stroke-dasharray": "4 3", class: "replayed"});
      for (const i of shown) if (i < now && data.strict[i]) dot(i, data.strict[i].value, colours.warm, 3);
      if (isKnown(then?.low)) upright(now, y(then.low), y(then.high), colours.warm, {"stroke-width": 2});
      if (then) dot(now, then.value, colours.warm, 5.5).classList.add("strict");
      else if (isKnown(path[now])) dot(now, path[now], colours.paper, 4.5, colours.ink);
    } else {
      for (const [i, isPeak, provisional] of data.turns.filter(([i]) => shown.includes(i))) {
        add(area, "text", {x: x(data.time[i]), y: y(data.estimate[i]) + 3, "text-anchor": "middle", "font-size": 9}, (provisional ? "△▽" : "▲▼")[isPeak ? 0 : 1]);
      }
      if (shown.includes(data.latest) && data.judged.includes(data.latest)) shape(data.latest, "m0 -6l6 6 -6 6 -6 -6z", colours.ink, "judged");
      else if (shown.includes(data.latest)) dot(data.latest, data.estimate[data.latest], colours.blue, 5.5);
    }
    if (pointed !== null) upright(pointed, box.top, box.bottom, colours.ink);
    extent(shown.map((i) => data.estimate[i])).forEach((value, isTop) => {
      if (!Number.isFinite(value) || (value >= lowest && value <= highest)) return;
      const i = data.estimate.indexOf(value, shown[0]), side = x(data.time[i]) > width / 2 ? -1 : 1;
      add(svg, "text", {x: x(data.time[i]) + 12 * side, y: isTop ? box.top + 12 : box.bottom - 5, "text-anchor": side < 0 ? "end" : "start", class: "off-scale"},
        `${isTop ? "↑" : "↓"} ${say.number(value)} in ${data.periods[i]}`);
    });

    readout.textContent = isPast ? say.fromThePast(pointed ?? now, now) : say.today(pointed ?? data.latest);
    asOf.textContent = isPast ? data.periods[now] : +slider.max === data.latest ? data.periods[data.latest] : "today";
    slider.setAttribute("aria-valuetext", asOf.textContent);
    holder.classList.toggle("past", isPast);
  }

  // An entry with a `choice` has a box that switches it on and off.
  function key(name, mark, colour, when = "", choice = null) {
    const item = Object.assign(document.createElement(choice ? "label" : "span"), {className: when});
    if (choice) {
      const box = Object.assign(document.createElement("input"), {type: "checkbox", checked: choice.on});
      box.addEventListener("change", () => { choice.on = box.checked; draw(); });
      item.append(box);
    }
    if (mark === "line") {
      const sample = add(item, "svg", {width: 22, height: 10, "aria-hidden": true});
      add(sample, "line", {x2: 22, y1: 5, y2: 5, stroke: colour, "stroke-width": 2, "stroke-dasharray": choice?.dash ?? (when === "then" ? "4 3" : "none")});
    } else if (mark) item.append(Object.assign(document.createElement("b"), {textContent: mark, style: `color: ${colour}`, ariaHidden: true}));
    item.append(name);
    legend.append(item);
  }
  key("Today's estimate", "line", colours.blue);
  if (data.low.some(isKnown)) key(data.band, "■", colours.band);
  if (!data.cycle) key("Data", "line", colours.muted);
  if (spread.on) key(spread.name, "■", spread.colour, "", spread);
  for (const line of data.beside) key(line.name, "line", line.colour, "", line);
  if (data.assumed.length) key("On assumed data", "□", colours.ink);
  if (data.judged.length) key("Judgement", "◆", colours.ink);
  if (data.excluded.some(isKnown)) key(data.cycle ? "Excluded data less trend" : "Excluded data", "●", colours.warm);
  if (recessions.length) key("Recession", "■", colours.shade);
  if (data.outlying.length) key(wholeScale.name, "", "", "screen shocks", wholeScale);
  if (data.turns.length) key(data.turns.some((turn) => turn[2]) ? "Turning point (hollow if provisional)" : "Turning point", "▲", colours.ink, "now");
  if (data.strict.some(isKnown)) key("Real-time estimates, from the backtest", "●", colours.warm, "then");
  key("Replayed with today's model", "line", colours.ink, "then");
  if (!data.width) slider.parentElement.remove();

  function chooseYears() {
    shown = data.time.map((_, i) => i).filter((i) => data.time[i] >= +from.value && data.time[i] < +to.value + 1);
    slider.min = Math.min(shown[0], data.latest);
    slider.max = Math.min(shown.at(-1) + 1, data.latest);
    if (goneBackTo !== null) goneBackTo = +slider.min < +slider.max ? Math.min(Math.max(goneBackTo, slider.min), slider.max - 1) : null;
    slider.value = goneBackTo ?? slider.max;
    pointed = null;
    draw();
  }
  const years = [...new Set(data.time.map(Math.floor))], thisYear = Math.floor(data.time[data.latest]);
  for (const select of [from, to]) {
    select.append(...years.map((year) => new Option(year)));
    select.addEventListener("change", () => {
      if (+from.value > +to.value) from.value = to.value = select.value;
      chooseYears();
    });
  }
  from.value = years.find((year) => year >= thisYear - data.years[0]);
  to.value = years.findLast((year) => year <= thisYear + data.years[1]);

  const point = (period) => { pointed = period; draw(); };
  slider.addEventListener("input", () => {
    goneBackTo = +slider.value < +slider.max ? +slider.value : null;
    point(null);
  });
  for (const event of ["pointermove", "pointerdown"]) {
    plot.addEventListener(event, ({clientX}) => point(toPeriod(clientX - plot.getBoundingClientRect().left)));
  }
  // A finger leaves the chart when it lifts, and the reader still wants the figure.
  plot.addEventListener("pointerleave", ({pointerType}) => pointerType === "mouse" && point(null));
  plot.addEventListener("keydown", (event) => {
    const at = Math.min(pointed ?? goneBackTo ?? data.latest, shown.at(-1));
    const next = {ArrowLeft: at - 1, ArrowRight: at + 1, Home: shown[0], End: shown.at(-1)}[event.key];
    if (event.key === "Escape") point(null);
    if (!isKnown(next)) return;
    event.preventDefault();
    point(Math.min(Math.max(next, shown[0]), shown.at(-1)));
  });
  for (const event of ["resize", "afterprint"]) addEventListener(event, () => holder.isConnected && draw());
  addEventListener("beforeprint", () => holder.isConnected && draw(760));
  holder.hidden = false;
  holder.parentElement.classList.add("explored");
  return chooseYears;
}

// Every chart takes its place before any is measured, so that the page is laid out once.
[...document.querySelectorAll(".explorer")].map(explore).forEach((start) => start());
