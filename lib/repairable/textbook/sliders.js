// Draws the grid of solved values that _sliders.py stores in the element. Computes nothing.
customElements.get("repairable-sliders") || customElements.define("repairable-sliders", class extends HTMLElement {
  connectedCallback() {
    if (this.shadowRoot) return;
    this.dataset.lmSuppressShortcuts = "true";  // or JupyterLab takes the arrow keys for itself
    const grid = JSON.parse(this.dataset.grid), root = this.attachShadow({mode: "open"});
    const add = (parent, tag, attributes = {}, text = "") => {
      const drawn = tag === "svg" || parent instanceof SVGElement;
      const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
      for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
      node.textContent = text;
      return parent.appendChild(node);
    };
    add(root, "style", {}, `
      :host { display: block; width: 100%; max-width: 46rem; text-align: left; font: 14px/1.5 system-ui, sans-serif }
      .panel { background: white; color: #222; padding: 12px; border: 1px solid #ccc; border-radius: 6px; color-scheme: light }
      .row { display: grid; grid-template-columns: repeat(auto-fit, minmax(190px, 1fr)); gap: 4px 20px; margin: 4px 0 }
      input { display: block; width: 100%; height: 28px; margin: 0; accent-color: ${grid.colours[0]} }
      output { font-weight: 600 } svg { font-size: 12px; fill: #222 } .plot { display: block; width: 100% }`);
    const panel = add(root, "div", {class: "panel"}), top = add(panel, "div", {class: "row"});
    const inputs = grid.controls.map(([name, values], k) => {
      const label = add(top, "label", {}, name + ": "), shown = add(label, "output");
      const input = add(label, "input", {type: "range", max: values.length - 1, value: grid.start[k], "aria-label": name});
      input.addEventListener("input", () => draw());
      return {input, shown, values};
    });
    const plot = add(panel, "svg", {class: "plot", height: 280, role: "img", "aria-label": `${grid.ylabel} against ${grid.xlabel}`});
    const pen = k => ({fill: "none", stroke: grid.colours[k], "stroke-width": 2.5, "stroke-dasharray": ["", "7 4", "9 3 2 3", "2 3"][k % 4]});
    const key = add(panel, "div", {class: "row"}), bottom = add(panel, "div", {class: "row", "aria-live": "polite"});
    grid.curves.forEach(([name], k) => {
      const item = add(key, "span");
      add(add(item, "svg", {width: 34, height: 10}), "path", {d: "M0 5H28", ...pen(k)});
      item.append(name);
    });
    const readouts = grid.readouts.map(([name]) => add(add(bottom, "span", {}, name + ": "), "output", {"data-name": name}));

    // The axes hold still while the sliders move, so they span every curve.
    const scale = grid.log ? Math.log10 : y => y, all = grid.curves.flatMap(([, y]) => y.map(scale));
    const low = all.reduce((a, b) => Math.min(a, b)), high = all.reduce((a, b) => Math.max(a, b));
    const ticks = (from, to, least) => {
      const rough = Math.max((to - from) / 6, least), power = 10 ** Math.floor(Math.log10(rough));
      const step = [1, 2, 5, 10].map(x => x * power).find(x => x >= rough), found = [];
      for (let k = Math.ceil(from / step - 1e-9); k * step <= to + step * 1e-9; k++) found.push(+(k * step).toPrecision(6));
      return found;
    };
    const draw = () => {
      const width = plot.clientWidth || 600, n = grid.x.length, left = 70, right = width - 14;
      const across = x => left + (right - left) * (x - grid.x[0]) / (grid.x[n - 1] - grid.x[0]);
      const up = y => 232 - 222 * (y - low) / (high - low || 1);
      let point = 0;
      for (const {input, shown, values} of inputs) {
        input.setAttribute("aria-valuetext", shown.textContent = values[input.value]);
        point = point * values.length + +input.value;
      }
      plot.replaceChildren();
      for (const y of ticks(low, high, grid.log ? 1 : 1e-12)) {
        add(plot, "path", {d: `M${left} ${up(y)}H${right}`, stroke: "#e4e4e4"});
        add(plot, "text", {x: left - 6, y: up(y) + 4, "text-anchor": "end"}, grid.log ? (10 ** y).toLocaleString("en") : y);
      }
      for (const x of ticks(grid.x[0], grid.x[n - 1], 1e-12))
        add(plot, "text", {x: across(x), y: 254, "text-anchor": "middle"}, x);
      add(plot, "path", {d: `M${left} 6V238H${right}`, fill: "none", stroke: "#222"});
      add(plot, "text", {x: (left + right) / 2, y: 274, "text-anchor": "middle"}, grid.xlabel);
      add(plot, "text", {transform: "translate(11 122) rotate(-90)", "text-anchor": "middle"}, grid.ylabel);
      grid.curves.forEach(([, y], k) =>
        add(plot, "polyline", {points: grid.x.map((x, i) => `${across(x)},${up(scale(y[point * n + i]))}`).join(" "), ...pen(k)}));
      grid.readouts.forEach(([, values], k) => readouts[k].textContent = values[point]);
    };
    new ResizeObserver(draw).observe(panel);
    draw();
  }
});
