// Lays out the blocks of model.py. All text comes from exhibit.json, and stays text.

#let data = json("exhibit.json")
#let exhibit = data.exhibit
#let (accent, grey, rule, band) = data.colours.map(rgb)
#let ink(tone) = rgb(data.tones.at(tone).at(0))
#let ground(tone) = rgb(data.tones.at(tone).at(1))
#let hairline = 0.4pt + rule
#let ruled = (x: none, y: hairline)
#let small(body) = text(size: 0.86em, fill: grey, body)

// A word too long for its column may break anywhere.
#let typed(string, longest: 18) = {
  show regex("[^-\s\p{Han}\p{Arabic}\p{Thai}]{" + str(longest) + ",}"): word => {
    word.text.clusters().map(text).join(box())
  }
  string
}

#let shortened(string, most) = {
  let letters = string.replace("\n", " ").clusters()
  if letters.len() > most { letters.slice(0, most - 1).join() + "…" } else { letters.sum(default: "") }
}

// Formulas

#let notation(formula) = {
  for node in formula {
    let parts = node.parts.map(notation)
    if node.kind == "variable" { math.italic(symbol(node.text)) }
    else if node.kind == "word" { math.upright(node.text) }
    else if node.kind == "number" { $#node.text$ }
    else if node.kind == "operator" { if node.text == "+" { $+$ } else { $-$ } }
    else if node.kind == "times" { $times$ }
    else if node.kind == "slash" { $slash$ }
    else if node.kind == "comma" { $,$ }
    else if node.kind == "brackets" { $lr((#parts.at(0)))$ }
    else if node.kind == "root" { math.sqrt(parts.at(0)) }
    else if node.kind == "fraction" { math.frac(..parts) }
    else if node.kind == "power" { math.attach(parts.at(0), tr: parts.at(1)) }
    else if node.kind == "index" { math.attach(parts.at(0), br: parts.at(1)) }
  }
}

#let worked(line) = layout(room => {
  set text(top-edge: "bounds", bottom-edge: "bounds")
  set par(leading: 0.25em)
  let result = [$=$ #box(strong(line.value + " " + line.unit))]
  let sides = (line.formula, line.numbers).filter(side => side != ())
  let pieces = sides.map(side => $display(= #notation(side))$) + (result,)
  let left = $display(#notation(line.symbol))$
  let fits(pieces) = measure[#left #pieces.join(" ")].width < room.width
  if fits(pieces) { return [#left #pieces.join(" ")] }
  let rest = pieces.slice(1)
  let rows = (pieces.at(0), ..if fits(rest) { (rest.join(" "),) } else { rest })
  grid(
    columns: 2, column-gutter: 0.28em, row-gutter: 0.6em, align: horizon,
    ..rows.enumerate().map(((index, row)) => (if index == 0 { left }, row)).flatten(),
  )
})

// Blocks

// The last lines stay on the page of the verdict that follows it.
#let derivation(it) = {
  let rows(lines) = table(
    columns: (29%, 71%), align: horizon, inset: (x: 0.4em, y: 0.5em), stroke: ruled,
    ..lines.map(line => (
      table.cell(breakable: false, text(size: 0.9em, typed(line.label))),
      table.cell(breakable: false, worked(line)),
    )).flatten(),
  )
  let split = if it.lines.len() > 3 { it.lines.len() - 2 } else { 0 }
  if split > 0 { block(below: 0pt, rows(it.lines.slice(0, split))) }
  block(sticky: it.leads, breakable: false, {
    block(below: 0.5em, rows(it.lines.slice(split)))
    if it.note != "" { small(it.note) }
  })
}

#let facts(it) = {
  let items = it.items.map(((label, value)) => (
    text(fill: grey, typed(label)), typed(value, longest: if it.paired { 18 } else { 38 }),
  )).flatten()
  let columns = if it.paired { (17%, 33%) * 2 } else { (25%, 75%) }
  set text(size: 0.95em)
  table(columns: columns, inset: 0.4em, stroke: ruled, ..items)
}

#let listing(it) = {
  let count = it.columns.len()
  let side(column) = if column.numeric { right } else { left }
  let cell(one, column) = table.cell(
    rowspan: one.span, breakable: one.text.len() > 600, align: side(column) + horizon,
    fill: if one.tone != "" { ground(one.tone) },
    {
      set text(fill: ink(one.tone), weight: "bold") if one.tone != ""
      typed(one.text, longest: if column.weight < 2 { 13 } else { 17 })
      if one.detail != "" { linebreak() + text(size: 0.92em, fill: grey, typed(one.detail)) }
    },
  )
  let cells(row) = if row.len() == 1 and count > 1 {
    let name = table.cell(colspan: count, fill: band, strong(typed(row.at(0).text)))
    (table.header(level: 2, repeat: row.at(0).text.len() < 600, name),)
  } else {
    row.zip(it.columns).filter(((one, _)) => one != none).map(pair => cell(..pair))
  }
  let head(column) = table.cell(align: side(column) + top, fill: accent, {
    set text(fill: white, size: 0.95em)
    strong(column.title)
    if column.unit != "" { linebreak() + column.unit }
  })
  block(breakable: it.rows.len() > 12 or it.rows.flatten().any(one => {
    one != none and one.text.len() > 200
  }), {
    if it.title != "" { block(sticky: true, below: 0.5em, text(size: 0.95em, strong(it.title))) }
    set par(leading: 0.42em)
    block(below: 0.5em, text(size: 0.9em, table(
      columns: it.columns.map(column => column.weight * 1fr),
      inset: (x: 0.45em, y: 0.42em), stroke: ruled,
      table.header(..it.columns.map(head)),
      ..it.rows.map(cells).flatten(),
    )))
    if it.note != "" { small(it.note) }
  })
}

#let statement(it) = block(
  width: 100%, inset: (x: 0.8em, y: 0.7em), breakable: false,
  fill: ground(it.tone), stroke: (left: 2.5pt + ink(it.tone)),
  text(fill: ink(it.tone), weight: "bold", typed(it.text)),
)

#let signature(it) = block(breakable: false, table(
  columns: (3fr, 3fr, 2fr, 4fr), inset: 0.5em, stroke: hairline,
  ..it.items.map(((label, value)) => {
    small(label) + block(above: 0.6em, grid(columns: 2, box(height: 2.2em), typed(value)))
  }),
))

#let titled(level, number, title) = heading(level: level, {
  if number != "" { number + h(0.6em) }
  typed(title, longest: 30)
})

#let print(it) = {
  if it.type == "Heading" { titled(2, it.number, it.text) }
  else if it.type == "Paragraph" { block(sticky: it.leads, typed(it.text)) }
  else if it.type == "Notes" { text(size: 0.92em, list(..it.items.map(typed.with(longest: 30)))) }
  else if it.type == "Statement" { statement(it) }
  else if it.type == "Facts" { facts(it) }
  else if it.type == "Listing" { listing(it) }
  else if it.type == "Derivation" { derivation(it) }
  else if it.type == "Plot" {
    block(breakable: false, image(it.file, width: 100%) + v(-0.7em) + small(typed(it.caption)))
  } else { panic("no layout for " + it.type) }
}

// Pages

#set document(title: exhibit.title + " " + exhibit.number, author: exhibit.lab_name)
#set text(
  size: 10pt, lang: "en", ligatures: false, hyphenate: false,
  font: ("Libertinus Serif", "Noto Serif CJK SC", "Noto Sans CJK SC", "Microsoft YaHei"),
)
#set par(leading: 0.52em, spacing: 0.95em)
#set list(spacing: 0.6em, marker: text(fill: grey, "•"))
#show math.equation: set text(size: 0.95em)
#show heading: set text(fill: accent)
#show heading.where(level: 1): it => block(
  width: 100%, above: 1.5em, below: 0.7em, sticky: true, inset: (bottom: 0.3em),
  stroke: (bottom: 0.8pt + accent), text(size: 13.5pt, it.body),
)
#show heading.where(level: 2): it => block(
  above: 1.25em, below: 0.6em, sticky: true, text(size: 0.95em, it.body),
)

#set page(
  paper: data.paper,
  margin: (x: 20mm, top: 21mm, bottom: 22mm),
  header: context if here().page() > 1 {
    small(grid(
      columns: (2fr, 3fr), column-gutter: 1em, align: (left, right),
      typed(shortened(exhibit.lab_name, 40)),
      exhibit.title + if exhibit.device_name != "" { ": " + typed(shortened(exhibit.device_name, 40)) },
    ))
  },
  footer: context small({
    line(length: 100%, stroke: hairline)
    v(-0.5em)
    grid(
      columns: (1fr, auto), row-gutter: 0.5em, column-gutter: 1em,
      "Report " + typed(shortened(exhibit.number, 80), longest: 45),
      align(right)[Page #here().page() of #counter(page).final().at(0)],
      text(size: 0.9em, "Run hash " + exhibit.run_hash),
      if exhibit.simulated { align(right, text(fill: ink("bad"), weight: "bold", "SIMULATED")) },
    )
  }),
  foreground: if exhibit.simulated {
    rotate(-40deg, text(size: 88pt, weight: "bold", fill: ink("bad").transparentize(90%))[SIMULATED])
  },
)

#let first-page(contents) = {
  if exhibit.lab_name != "" or exhibit.lab_address != "" or data.logo_mm != none {
    let logo = if data.logo_mm != none { image("logo.png", width: data.logo_mm * 1mm) }
    block(width: 100%, inset: (bottom: 0.7em), stroke: (bottom: 1.2pt + accent), grid(
      columns: (1fr, auto), column-gutter: 2em, align: horizon,
      {
        text(size: 1.3em, weight: "bold", fill: accent, typed(exhibit.lab_name, longest: 30))
        block(above: 0.6em, small(typed(exhibit.lab_address, longest: 30)))
      },
      logo,
    ))
  }
  block(above: 1.5em, below: 0.8em, text(size: 2.2em, weight: "bold", fill: accent, exhibit.title))
  block(text(size: 1.3em, typed(shortened(exhibit.device_name, 110), longest: 30)))
  block(above: 0.7em, text(fill: grey, typed("Report " + exhibit.number, longest: 50)))
  if exhibit.simulated { statement((text: data.simulated, tone: "open")) }
  exhibit.summary.map(print).join()
  if contents {
    heading(level: 2, outlined: false)[Contents]
    text(size: 0.92em, outline(title: none, depth: 1))
  }
  v(1fr)
  signature(exhibit.signature)
}

// The first page stands alone, so its type shrinks until it fits, as far as it stays legible.
#context {
  let spare(size) = {
    let used = measure(text(size: size, first-page(false)), width: page.width - 40mm)
    page.height - 43mm - used.height
  }
  let size = (10pt, 9.3pt, 8.6pt, 8pt, 7.4pt).find(size => spare(size) > 1mm)
  let title-lines = exhibit.sections.map(section => calc.ceil(section.title.len() / 45)).sum()
  let contents = size == 10pt and spare(size) > 14mm + title-lines * 4.5mm
  text(size: if size == none { 8.6pt } else { size }, first-page(contents))
}
#pagebreak()

#for section in exhibit.sections {
  let body = titled(1, section.number, section.title) + section.blocks.map(print).join()
  if section != exhibit.sections.last() { body } else {
    // The end mark must not stand alone on a page.
    body += align(center, small("— " + data.end + " —"))
    context block(above: 2em, breakable: measure(body, width: 17cm).height > 12cm, body)
  }
}
