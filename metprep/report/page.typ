// The A4 layout of the document in `document.py`, which arrives as JSON.
#let doc = json(bytes(sys.inputs.document))
#let blue = rgb("#0b4f8a")
#let quiet = rgb("#444444")
#let marks = (
  pass: (fill: rgb("#e6f1fa"), ink: black, weight: "regular"),
  warn: (fill: rgb("#f5d76e"), ink: black, weight: "bold"),
  fail: (fill: rgb("#9c2a00"), ink: white, weight: "bold"),
  not-checked: (fill: none, ink: rgb("#6b6b6b"), weight: "regular"),
)

#set document(title: doc.title, author: doc.author, date: none)
#set text(font: "DejaVu Sans", size: 9pt, lang: doc.language, ligatures: false)
#set par(leading: 0.6em)
#set page(paper: "a4", margin: (x: 20mm, top: 20mm, bottom: 22mm), footer: context {
  set text(7.5pt, quiet)
  [#doc.footer #h(1fr) #doc.words.page #counter(page).display() #doc.words.of #counter(page).final().first()]
})
#set heading(numbering: "1")
#show heading: set text(12pt, blue)
#show heading: set block(above: 1.6em, below: 0.9em)
// A name without blanks must break somewhere, or it would run out of its cell.
#show regex("\S{34,}"): word => word.text.clusters().map(box).join()
#show regex("\d+([.,]\d+)? (%|m/s|mm|m|h)(\b|$|[ .,;])"): box

#let caption(kind, words) = text(8pt, quiet, {
  counter(kind).step()
  [*#doc.words.at(kind) #context counter(kind).display():* #words]
})

#let paragraph(part) = {
  if part.style in marks {
    let mark = marks.at(part.style)
    block(fill: mark.fill, inset: 9pt, width: 100%, text(10pt, mark.ink, weight: "bold", part.text))
  } else if part.style == "code" {
    set text(font: "DejaVu Sans Mono", size: 7.5pt)
    block(fill: luma(242), inset: 7pt, width: 100%, part.text.split(" ").map(box).join(" "))
  } else if part.style == "note" {
    par(text(8pt, quiet, part.text))
  } else {
    par(part.text)
  }
}

#let cell(part, row, column, words) = {
  let kind = part.columns.at(column)
  let status = part.statuses.at(row, default: "")
  let mark = marks.at(status, default: none)
  let body = if kind == "s" {
    text(mark.ink, weight: mark.weight, words)
  } else if kind == "c" {
    text(font: "DejaVu Sans Mono", size: 6.2pt, baseline: 1pt, words)
  } else if status == "not-checked" {
    text(mark.ink, words)
  } else if row >= part.rows.len() - part.totals {
    strong(words)
  } else {
    words
  }
  table.cell(breakable: false, fill: if kind == "s" { mark.fill }, body)
}

#let tabular(part) = block(breakable: part.rows.len() > 14, above: 1.4em, below: 1.4em, {
  let kinds = part.columns.clusters()
  let numeric = kinds.filter(kind => kind == "r").len() >= 4
  if part.caption != "" { block(sticky: true, below: 0.7em, caption("table", part.caption)) }
  set text(8pt)
  table(
    columns: kinds.map(kind => if kind == "w" { 1fr } else { auto }),
    align: kinds.map(kind => if kind == "r" { right } else { left }),
    inset: (x: if kinds.len() > 10 { 4pt } else if numeric { 8pt } else { 6pt }, y: 3.8pt),
    stroke: (_, y) => (bottom: if y == 0 and part.header != () { 0.6pt } else { 0.4pt + luma(210) }),
    ..if part.header != () { (table.header(..part.header.map(strong)),) },
    ..part.rows.enumerate().map(((row, cells)) => {
      cells.enumerate().map(((column, words)) => cell(part, row, column, words))
    }).flatten(),
  )
})

#let picture(part) = block(breakable: false, above: 1.4em, below: 1.4em, {
  let svg(source, width) = image(bytes(source), format: "svg", width: width, alt: part.caption)
  grid(columns: (1fr,) * part.across, row-gutter: 8pt, ..part.panels.map(panel => svg(panel, 100%)))
  if part.legend != "" { block(above: 0pt, width: 100%, align(center, svg(part.legend, 80%))) }
  block(above: 0.6em, caption("figure", part.caption))
})

#let signature(part) = block(above: 18mm, breakable: false, grid(
  columns: (1fr,) * part.labels.len(),
  gutter: 12mm,
  ..part.labels.map(label => block(stroke: (top: 0.5pt), inset: (top: 4pt), width: 100%, text(8pt, label))),
))

#let glance(part) = grid(
  columns: (1fr, 76mm),
  gutter: 3mm,
  align: horizon,
  tabular(part.table),
  image(bytes(part.figure), format: "svg", width: 100%, alt: part.description),
)

#let draw = (paragraph: paragraph, table: tabular, picture: picture, signature: signature, glance: glance)
#let show-all(parts) = for part in parts { draw.at(part.kind)(part) }

#block(below: 1.2em, text(if doc.title.len() > 120 { 12pt } else { 15pt }, blue, weight: "bold", doc.title))
#let show-sections(sections) = for section in sections {
  // Check sums and the command that verifies them stay on one page.
  let has-command = section.blocks.any(part => part.at("style", default: "") == "code")
  let is-short = section.blocks.map(part => part.at("rows", default: ()).len()).sum(default: 0) < 20
  let body = heading(section.heading) + show-all(section.blocks)
  if has-command and is-short { block(breakable: false, above: 2.1em, body) } else { body }
}
#show-all(doc.cover)
// A short document, such as an audit, runs on without a table of contents.
#if doc.appendix != () {
  pagebreak()
  block(below: 0.9em, text(12pt, blue, weight: "bold", doc.words.contents))
  context {
    let entries = query(heading).map(found => link(found.location(), text(8pt, grid(
      columns: (6mm, 1fr, auto),
      numbering(found.numbering, ..counter(heading).at(found.location())),
      found.body,
      str(found.location().page()),
    ))))
    let body = doc.sections.len()
    grid(columns: (1fr, 1fr), gutter: 12mm, ..(entries.slice(0, body), entries.slice(body)).map(
      part => stack(spacing: 5pt, ..part),
    ))
  }
}
#show-sections(doc.sections)
#if doc.appendix != () {
  pagebreak()
  text(15pt, blue, weight: "bold", doc.words.appendix)
  set heading(numbering: "A")
  counter(heading).update(0)
  show-sections(doc.appendix)
}
