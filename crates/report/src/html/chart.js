"use strict";
// A map on a canvas that can be zoomed and dragged. Names appear wherever there is room for them.
//
// A scene has `points` ({name, x, y, anchor, major, minor, degrees}, with y growing downwards),
// `lines` ({kind, ends}, where ends are pairs of indices in a row), perhaps `trails`, its `unit`, and
// how long one unit is for positions (`scale`) and at least for ellipses (`ellipseScale`).
class Chart {
  static LINES = {
    edge: ["--muted", 0.8, [], 0.4],
    uncounted: ["--notice-edge", 1.5, [3, 3], 1],
    lesser: ["--alarm", 1.2, [], 1],
    suspect: ["--alarm", 3.5, [], 1],
    rejected: ["--alarm", 2, [5, 4], 1],
  };
  static MOST_LINES = 30000;
  static MOST_ELLIPSES = 3000;
  static MOST_NAMED = 1500;

  // `whole` gives the box that shows everything, as {x, y, width, height}.
  constructor(frame, whole, redraw) {
    Object.assign(this, { frame, whole, redraw, canvas: frame.querySelector("canvas"), view: null });
    frame.querySelector(".buttons").hidden = false;
    const at = (event) => {
      const box = frame.getBoundingClientRect();
      return [event.clientX - box.left, event.clientY - box.top];
    };
    const isOnMap = (event) => !event.target.closest("button");
    for (const button of frame.querySelectorAll("button")) {
      button.onclick = () => this.zoom(Number(button.dataset.zoom), frame.clientWidth / 2, frame.clientHeight / 2);
    }
    frame.ondblclick = (event) => isOnMap(event) && this.zoom(2, ...at(event));
    frame.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(-Math.max(-50, Math.min(50, event.deltaY)) / 150), ...at(event));
    }, { passive: false });
    frame.onpointermove = (event) => {
      if (!this.view || event.buttons !== 1 || !isOnMap(event)) return;
      this.view.x -= event.movementX / this.view.pixels;
      this.view.y -= event.movementY / this.view.pixels;
      this.changed();
    };
    new ResizeObserver(() => this.changed()).observe(frame);
  }

  // The corner of the frame, and its pixels for each unit of the scene.
  fitted() {
    const { x, y, width, height } = this.whole();
    const [across, down] = [this.frame.clientWidth, this.frame.clientHeight];
    const pixels = Math.min(across / width, down / height);
    return { x: x + (width - across / pixels) / 2, y: y + (height - down / pixels) / 2, pixels };
  }

  zoom(factor, across, down) {
    const [view, least] = [this.view ?? this.fitted(), this.fitted().pixels];
    const pixels = Math.min(view.pixels * factor, 4096 * least);
    const shift = 1 / view.pixels - 1 / pixels;
    this.view = pixels > 1.001 * least ? { x: view.x + across * shift, y: view.y + down * shift, pixels } : null;
    this.frame.classList.toggle("zoomed", this.view !== null);
    this.changed();
  }

  changed() {
    this.pending ??= requestAnimationFrame(() => {
      this.pending = null;
      this.redraw();
    });
  }

  draw(scene) {
    const [width, height] = [this.frame.clientWidth, this.frame.clientHeight];
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    const [view, style] = [this.view ?? this.fitted(), getComputedStyle(this.frame)];
    const colour = (name) => style.getPropertyValue(name);
    const place = ({ x, y }) => [(x - view.x) * view.pixels, (y - view.y) * view.pixels];
    const spots = scene.points.map(place);
    const side = ([x, y]) => (x < -40) | (x > width + 40) << 1 | (y < -40) << 2 | (y > height + 40) << 3;
    const seen = [...spots.keys()].filter((index) => !side(spots[index]));

    const stroke = ([name, lineWidth, dashes, globalAlpha], trace) => {
      Object.assign(pen, { strokeStyle: colour(name), lineWidth, globalAlpha });
      pen.setLineDash(dashes);
      pen.beginPath();
      trace();
      pen.stroke();
      pen.setLineDash([]);
      pen.globalAlpha = 1;
    };
    for (const trail of scene.trails ?? []) {
      stroke(["--tree", 1.5, [], 0.45], () => trail.forEach((point) => pen.lineTo(...place(point))));
    }
    for (const { kind, ends } of scene.lines) {
      const shown = [];
      for (let at = 0; at < ends.length; at += 2) {
        const pair = [spots[ends[at]], spots[ends[at + 1]]];
        if (!(side(pair[0]) & side(pair[1]))) shown.push(pair);
      }
      if (shown.length > Chart.MOST_LINES) continue;
      stroke(Chart.LINES[kind], () => shown.forEach(([from, to]) => {
        if (from === to) return pen.rect(from[0] - 12, from[1] - 12, 24, 24);
        pen.moveTo(...from);
        pen.lineTo(...to);
      }));
    }

    const scale = scene.scale * view.pixels;
    const ellipseScale = Math.max(scale, scene.ellipseScale);
    const hasEllipses = seen.length <= Chart.MOST_ELLIPSES && seen.some((index) => scene.points[index].major > 0);
    for (const index of hasEllipses ? seen : []) {
      const { major, minor, degrees } = scene.points[index];
      stroke(["--tree", 1, [], 1], () => {
        pen.ellipse(...spots[index], major * ellipseScale, minor * ellipseScale, -degrees * Math.PI / 180, 0, 2 * Math.PI);
      });
    }
    const [dot, inks] = [seen.length > Chart.MOST_ELLIPSES ? 0.7 : 3, [colour("--follower"), colour("--anchor")]];
    seen.sort((a, b) => scene.points[a].anchor - scene.points[b].anchor);
    for (const index of seen) {
      const [[x, y], { anchor }] = [spots[index], scene.points[index]];
      pen.fillStyle = inks[Number(anchor)];
      pen.beginPath();
      if (anchor) [[0, -7], [6, 4], [-6, 4]].forEach(([right, down]) => pen.lineTo(x + right, y + down));
      else pen.arc(x, y, dot, 0, 2 * Math.PI);
      pen.fill();
    }

    const write = (text, x, y, ink) => {
      Object.assign(pen, { strokeStyle: colour("--panel"), lineWidth: 3.5, lineJoin: "round", fillStyle: colour(ink) });
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    };
    const named = seen.reverse().filter((index) => seen.length <= Chart.MOST_NAMED || scene.points[index].anchor);
    const taken = [];
    this.canvas.dataset.named = 0;
    for (const index of named.slice(0, Chart.MOST_NAMED)) {
      const letters = [...scene.points[index].name];
      const text = letters.length > 20 ? letters.slice(0, 19).join("") + "…" : letters.join("");
      const [[x, y], length] = [spots[index], pen.measureText(text).width];
      const isFree = ([left, top]) => taken.every(([l, t, w]) => left > l + w + 12 || l > left + length + 12 || Math.abs(top - t) > 18);
      // A name beside another mark could be taken for that one's.
      const isClear = ([left, top]) => named.every((other) => other === index
        || Math.abs(spots[other][0] - left - length / 2) > length / 2 + 12 || Math.abs(spots[other][1] - top + 4) > 14);
      const corner = [[x + 8, y - 6], [x - 8 - length, y - 6], [x + 8, y + 15], [x - 8 - length, y + 15]].find((it) => isFree(it) && isClear(it));
      if (!corner) continue;
      this.canvas.dataset.named = taken.push([...corner, length]);
      write(text, ...corner, "--ink");
    }
    const bar = (left, pixels, what, ink) => {
      const power = 10 ** Math.floor(Math.log10(140 / pixels));
      const length = [5, 2, 1].map((digit) => digit * power).find((it) => it * pixels <= 140) ?? power;
      const right = left + length * pixels;
      stroke([ink, 1, [], 1], () => [[left, -23], [left, -18], [right, -18], [right, -23]].forEach(([x, y]) => pen.lineTo(x, height + y)));
      write([Number(length.toPrecision(1)), scene.unit ?? (length === 1 ? "unit" : "units"), "for", what].join(" "), right + 8, height - 17, ink);
    };
    bar(24, scale, "positions", "--ink");
    if (hasEllipses && ellipseScale > scale) bar(width / 2, ellipseScale, "ellipses", "--tree");
  }
}
