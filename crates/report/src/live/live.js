// The live page. Names are only ever set as text.
{
  const MOST_ROWS = 200;
  const TRAIL = 40;
  const STATES = { present: "present", late: "late", absent: "absent", left_out: "left out" };
  const find = (selector) => document.querySelector(selector);
  const rough = (number) => Number(number.toPrecision(3)).toString();
  const duration = (seconds) => (seconds < 1 ? `${rough(1000 * seconds)} ms` : `${rough(seconds)} s`);
  const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

  let scene = { points: [], lines: [], scale: 1, ellipseScale: 0 };
  let trails = new Map();
  let box = { x: -1, y: -1, width: 2, height: 2 };
  const chart = new Chart(find("#map"), () => box, () => chart.draw(scene));

  // The frame moves only when the agents leave it, or have shrunk to a corner of it.
  const follow = (points) => {
    const span = (axis) => points.reduce(([low, high], it) => [Math.min(low, it[axis]), Math.max(high, it[axis])], [Infinity, -Infinity]);
    const [[left, right], [top, bottom]] = [span("x"), span("y")];
    const size = Math.max(right - left, bottom - top) || 1;
    const margin = size / 20;
    const isInside = left - margin > box.x && right + margin < box.x + box.width && top - margin > box.y && bottom + margin < box.y + box.height;
    if (isInside && Math.max(box.width, box.height) < 3 * size) return;
    box = { x: left - size / 5, y: top - size / 5, width: right - left + 0.4 * size, height: bottom - top + 0.4 * size };
  };

  const showMap = (last) => {
    const shown = last.agents.filter((agent) => agent.position);
    const values = shown.map((agent) => agent.position.x);
    const row = (values.reduce((a, b) => Math.max(a, b), -Infinity) - values.reduce((a, b) => Math.min(a, b), Infinity)) / shown.length / 2;
    const points = shown.map(({ name, anchor, position }, index) =>
      ({ ...position, name, anchor, y: last.axes > 1 ? -position.y : index * row }));
    const places = new Map(points.map((point, index) => [point.name, index]));
    const line = (kind, pairs) =>
      ({ kind, ends: pairs.map((pair) => pair.map((name) => places.get(name))).filter((ends) => !ends.includes(undefined)).flat() });
    const named = (remarks) => remarks.map(({ from, to }) => [from, to]);
    const lines = [
      line("edge", last.edges.map((ends) => ends.map((end) => last.agents[end].name))),
      line("uncounted", last.is_of_hub ? named(last.uncounted) : []),
      line("suspect", named(last.suspects)),
      line("rejected", named(last.rejected)),
    ];
    const hasTrails = last.axes > 1 && points.length <= MOST_ROWS;
    trails = new Map(hasTrails ? points.map((it) => [it.name, [...(trails.get(it.name) ?? []).slice(-TRAIL), it]]) : []);
    scene = { ...scene, points, lines, trails: [...trails.values()], unit: last.unit };
    if (points.length) follow(points);
    chart.changed();
    find("#map").hidden = !points.length && !find("#map").dataset.used;
    if (points.length) find("#map").dataset.used = "yes";
    find("#mapped").textContent = `It shows ${points.length} of ${count(last.agents.length, "agent")}: those whose estimates reach this program. `
      + (last.axes > 1 ? "" : "The value is to the right, and each agent has its own row. ")
      + "Triangles are anchors, and a blue ellipse holds the true position 95 times in 100. Grey lines counted, and red ones are suspects. "
      + "A dashed amber line is a reading that the measured agent did not agree to.";
  };

  // On a logarithmic scale that always holds `level`, if one is given.
  const showHistory = (id, values, format, level) => {
    const known = [...values, level].filter((value) => value > 0);
    const [low, high] = [Math.min(...known) / 1.3, Math.max(...known) * 1.3];
    const y = (value) => (126 - 102 * Math.log(Math.max(value, low) / low) / Math.log(high / low)).toFixed(1);
    const step = 414 / Math.max(values.length - 1, 30);
    const piece = (value, at) => (value === null ? "" : `${(values[at - 1] ?? null) === null ? "M" : "L"}${(8 + at * step).toFixed(1)} ${y(value)}h0`);
    const [levelLine, curve, top, bottom] = find(id).children;
    const isEmpty = !values.some((value) => value > 0);
    curve.setAttribute("d", isEmpty ? "" : values.map(piece).join(""));
    levelLine.setAttribute("d", level && !isEmpty ? `M8 ${y(level)}H422` : "");
    top.textContent = isEmpty ? "none so far" : format(high);
    bottom.textContent = isEmpty ? "" : `${format(low)}; the last ${count(values.length, "epoch")}`;
  };

  // Each row is whether it is flagged, and its cells.
  const showTable = (id, rows) => {
    find(`${id} tbody`).replaceChildren(...rows.slice(0, MOST_ROWS).map(([isFlagged, ...cells]) => {
      const row = document.createElement("tr");
      row.classList.toggle("flagged", isFlagged);
      for (const text of cells) row.insertCell().textContent = text;
      return row;
    }));
    find(`${id} .scroll`).hidden = !rows.length;
    find(`${id} .note`).textContent = rows.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${rows.length}.` : rows.length ? "" : "None in this epoch.";
  };

  const showStatus = (text, kind) => Object.assign(find("#status"), { textContent: text, className: `notice ${kind}` });

  const show = (live) => {
    const { last } = live;
    if (!last) return;
    const tile = (id, figure, meaning) => {
      find(`${id} span`).textContent = figure;
      find(`${id} small`).textContent = meaning;
    };
    const inState = (state) => last.agents.filter((agent) => agent.state === state).length;
    const offClock = last.agents.filter((agent) => agent.clock_ahead !== null).length;
    tile("#epoch", last.epoch, `${live.epochs} so far, ${live.failed} failed` + (live.missed ? `, ${live.missed} missed` : ""));
    tile("#present", `${inState("present")} of ${last.agents.length}`, `${inState("late")} late, ${offClock} with a wrong clock; ${count(last.edges.length, "edge")} counted`);
    tile("#factor", last.variance_factor === null ? "unchecked" : rough(last.variance_factor), `the check failed in ${count(live.doubted, "epoch")}`);
    tile("#delay", duration(last.delay), "from the epoch's start to its result");
    if (last.failure) showStatus(`No result: ${last.failure}.`, "alarm");
    else if (!inState("present")) showStatus("Nobody got an estimate.", "alarm");
    else if (last.check_failed) showStatus("The check failed: estimates may be further off than their standard deviations.", "alarm");
    else if (inState("present") < last.agents.length || offClock) showStatus("Some agents have no estimate, or a clock that is off.", "");
    else showStatus("Every agent took part.", "well");

    showMap(last);
    showHistory("#factors", live.history.map(([factor]) => factor), rough, 1);
    showHistory("#delays", live.history.map(([, delay]) => delay), duration);
    const agents = last.agents.map(({ name, state, why, clock_ahead: ahead, position }) => {
      const clock = ahead !== null && `its clock is ${duration(Math.abs(ahead))} ${ahead > 0 ? "ahead" : "behind"}`;
      const unit = position && last.unit ? ` ${last.unit}` : "";
      const remark = [why, clock].filter(Boolean).join("; ");
      return [Boolean(remark), name, STATES[state], (position?.value ?? "") + unit, (position?.std_dev ?? "") + unit, remark];
    });
    // In a long list, those in trouble come first.
    showTable("#agents", agents.length > 20 ? agents.sort((a, b) => b[0] - a[0]) : agents);
    const remarks = (all, isFlagged, sequel = "") => all.map(({ from, to, text }) => [isFlagged, from, to, text + sequel]);
    showTable("#suspects", [...remarks(last.suspects, true), ...remarks(last.rejected, true, ", and was rejected")]);
    showTable("#uncounted", remarks(last.uncounted, false));
  };

  // The server answers as soon as there is a newer epoch. Waiting for a frame keeps a hidden page quiet.
  (async () => {
    let [seen, ended] = ["", false];
    for (;;) {
      const live = await fetch(`epoch?seen=${seen}`).then((answer) => answer.json()).catch(() => null);
      if (live) {
        if (seen && live.epochs === seen && !live.has_ended) showStatus("No epoch has ended for a while.", "alarm");
        else show(live);
        [seen, ended] = [live.epochs, live.has_ended];
      }
      if (live && !ended) {
        await new Promise((resolve) => setTimeout(() => requestAnimationFrame(resolve), 30));
        continue;
      }
      showStatus(`${ended ? "The tracking has ended" : "The connection is lost"}. This is the last epoch that came.`, ended ? "" : "alarm");
      seen = "";
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  })();
}
