// Each picture of a document on a page of its own size, without its caption.
#set page(width: 170mm, height: auto, margin: 0mm)
#for part in json(bytes(sys.inputs.document)) {
  pagebreak(weak: true)
  let svg(source, width) = image(bytes(source), format: "svg", width: width)
  grid(columns: (1fr,) * part.across, row-gutter: 8pt, ..part.panels.map(panel => svg(panel, 100%)))
  if part.legend != "" { block(above: 0pt, width: 100%, align(center, svg(part.legend, 80%))) }
}
