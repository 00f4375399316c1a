// The map of what one more car is worth. It follows report.js, whose helpers it uses.
(() => {
  const source = document.getElementById("worth-data");
  if (!source) return;
  const { hours, stations } = JSON.parse(source.textContent);
  const [slider, withCrew] = ["worth-hour", "worth-crew"].map((id) => document.getElementById(id));
  const map = baseMap("worth-map");
  map.fitBounds(L.latLngBounds(stations.map(([, lat, lon]) => [lat, lon])), { padding: [30, 30], maxZoom: 16, animate: false });
  const most = Math.max(1, ...stations.map(([, , , ...both]) => Math.max(...both.flat().map(Math.abs))));
  const dots = stations.map(([, lat, lon]) => L.circleMarker([lat, lon], { color: "#1c2530", weight: 1, fillOpacity: 0.75 }).bindTooltip("").addTo(map));
  const signed = (value) => (value > 0 ? "+" : "") + value.toFixed(1);

  function listed(title, entries) {
    const list = document.createElement("ol");
    for (const [name, value] of entries.slice(0, 6)) list.appendChild(document.createElement("li")).append(plain(name), plain(signed(value)));
    return entries.length ? [Object.assign(document.createElement("h3"), { textContent: title }), list] : [];
  }

  function draw() {
    const values = stations.map((station) => [station[0], station[withCrew.checked ? 4 : 3][slider.value]]);
    document.getElementById("worth-time").textContent = `${hours[slider.value]}:00 to ${hours[slider.value] + 1}:00`;
    values.forEach(([name, value], index) => {
      dots[index].setRadius(3 + 14 * Math.sqrt(Math.abs(value) / most)).setTooltipContent(plain(`${name}: ${signed(value)} trips`));
      dots[index].setStyle({ fillColor: value > 0 ? "#0072B2" : value < 0 ? "#D55E00" : "#fff" });
    });
    values.sort((one, other) => other[1] - one[1]);
    const [gains, losses] = [values.filter(([, value]) => value >= 0.05), values.filter(([, value]) => value <= -0.05).reverse()];
    const lists = [...listed("A car gains trips at", gains), ...listed("A car loses trips at", losses)];
    document.getElementById("worth-list").replaceChildren(...(lists.length ? lists : [plain("One more car changes nothing in this hour.")]));
  }
  [slider, withCrew].forEach((control) => control.addEventListener("input", draw));
  draw();
})();
