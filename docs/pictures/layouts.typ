// How make.py sets pictures side by side. A point is a pixel.
#set page(width: auto, height: auto, margin: 14pt, fill: white)
#set text(font: ("Liberation Sans", "DejaVu Sans"), size: 22pt, fill: rgb("#1c2330"))

#let picture(panel, width) = image(bytes(panel.at(1)), format: "svg", width: width)

#let step(panel, width) = box({
  picture(panel, width)
  place(top + left, box(fill: rgb("#1c2330"), radius: 5pt, inset: 7pt, text(white, weight: "bold", panel.at(0))))
})

#let strip(panels) = grid(columns: panels.len(), gutter: 6pt, ..panels.map(panel => step(panel, 300pt)))

#let lead(panels) = {
  let (product, ..steps, robot) = panels
  let title(words) = text(size: 30pt, weight: "bold", words)
  let arrow = polygon(fill: rgb("#781eaa"), (0pt, 0pt), (26pt, 22pt), (0pt, 44pt))
  let row(some) = stack(dir: ltr, ..some.map(panel => step(panel, 270pt)))
  grid(
    columns: 5, column-gutter: 18pt, row-gutter: 24pt, align: center + horizon,
    title[Your CAD], [], title[An order that can be built], [], title[The robot builds it],
    picture(product, 290pt), arrow, stack(spacing: 14pt, row(steps.slice(0, 3)), row(steps.slice(3))), arrow,
    picture(robot, 420pt),
  )
}

#(lead: lead, strip: strip).at(sys.inputs.layout)(json(bytes(sys.inputs.panels)))
