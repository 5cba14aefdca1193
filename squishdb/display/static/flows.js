// The wires of a flow's diagram, which follow wherever the browser sets its boxes.

function drawWires(diagram) {
  const origin = diagram.getBoundingClientRect();
  const wires = [];
  const wire = (d, kind) => wires.push(svg("path", { d, class: kind }));
  const arrow = (x, y, way = 1) => wire(`M${x} ${y}l${-5 * way} -3.5v7z`, "head");
  const place = (element) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    const [dx, dy] = [origin.left, origin.top];
    return { left: left - dx, right: right - dx, top: top - dy, bottom: bottom - dy };
  };

  // Each of these wires an element, and adds to its place the heights of its way in and out.
  function wireChain(chain) {
    const nodes = [...chain.children].map(wireNode);
    nodes.slice(1).forEach((next, i) => {
      const last = nodes[i];
      if (next.left > last.right - 1) return wire(`M${last.right} ${last.out}V${next.in}H${next.left}`);
      const between = Math.max(...nodes.slice(0, i + 1).map(({ bottom }) => bottom)) + 5;
      wire(`M${last.right} ${last.out}h3V${between}H${next.left - 3}V${next.in}h3`);
    });
    return { left: nodes[0].left, in: nodes[0].in, right: nodes.at(-1).right, out: nodes.at(-1).out };
  }

  function wireInside(element) {
    const at = place(element);
    const chains = [...element.querySelectorAll(":scope > .chain")].map(wireChain);
    if (chains.length === 1) return { ...at, ...chains[0] };
    for (const chain of chains) wire(`M${at.left} ${chain.in}H${chain.left}M${chain.right} ${chain.out}H${at.right}`);
    const middle = (at.top + at.bottom) / 2;
    if (!chains.length) arrow(at.left, middle);
    return { ...at, in: middle, out: middle };
  }

  function wireNode(node) {
    const [at, inner] = [place(node), wireInside(node.firstElementChild)];
    wire(`M${at.left} ${inner.in}H${inner.left}M${inner.right} ${inner.out}H${at.right}`);
    const around = (inset, y, down) =>
      `M${at.left + inset} ${inner.in}V${y - 4 * down}q0 ${4 * down} 4 ${4 * down}` +
      `H${at.right - inset - 4}q4 0 4 ${-4 * down}V${inner.out}`;
    if (node.matches(".skips")) wire(around(3, at.top + 1, -1), "bypass");
    if (node.matches(".loops")) {
      wire(around(5, at.bottom - 2, 1), "loop");
      arrow((at.left + at.right) / 2 - 3, at.bottom - 2, -1);
    }
    return { ...at, in: inner.in, out: inner.out };
  }

  const track = wireChain(diagram.lastElementChild);
  const dot = (cx, cy) => svg("circle", { cx, cy, r: 3 });
  replace(diagram.firstElementChild, wires, dot(track.left - 3, track.in), dot(track.right + 3, track.out));
}

const rewiring = new ResizeObserver((entries) => entries.forEach(({ target }) => drawWires(target)));
matchMedia("print").addEventListener("change", () => all(".diagram").forEach(drawWires));
whenShown(".diagram", (diagram) => rewiring.observe(diagram));
