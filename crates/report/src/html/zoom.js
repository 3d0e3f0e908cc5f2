// The report's map. Its data are read only once it is first zoomed.
{
  const frame = document.querySelector(".zoomable");
  const { width, height } = frame.querySelector("svg").viewBox.baseVal;
  let scene;
  const read = () => {
    const [terms, points, edges, marked] = JSON.parse(frame.querySelector("script").textContent);
    const point = ([name, x, y, anchor, major, minor, degrees]) =>
      ({ name, x, y, anchor, major: major / terms.ellipseScale, minor: minor / terms.ellipseScale, degrees });
    const lines = [["edge", edges], ...marked].map(([kind, ends]) => ({ kind, ends }));
    return { ...terms, points: points.map(point), lines };
  };
  const chart = new Chart(frame, () => ({ x: 0, y: 0, width, height }), () => {
    chart.canvas.hidden = !chart.view;
    if (chart.view) chart.draw(scene ??= read());
  });
}
