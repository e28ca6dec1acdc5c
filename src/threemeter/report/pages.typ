// Lays out the blocks of model.py. All text comes from pages.json, and stays text.

#let data = json("pages.json")
#let printout = data.printout
#let contents = printout.contents
#let short = contents.most_pages != none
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
    columns: (33%, 67%), align: horizon, inset: (x: 0.4em, y: if short { 0.4em } else { 0.5em }), stroke: ruled,
    ..lines.map(line => (
      table.cell(breakable: false, text(size: 0.9em, typed(line.label))),
      table.cell(breakable: false, worked(line)),
    )).flatten(),
  )
  let split = if it.lines.len() > 3 { it.lines.len() - 2 } else { 0 }
  if split > 0 { block(below: 0pt, rows(it.lines.slice(0, split))) }
  block(sticky: it.rule != "", breakable: false, {
    block(below: 0.5em, rows(it.lines.slice(split)))
    if it.note != "" { small(it.note) }
  })
}

#let facts(it) = {
  let items = it.items.map(((label, value)) => (
    text(fill: grey, typed(label)), typed(value, longest: if it.paired { 18 } else { 38 }),
  )).flatten()
  let columns = if it.long_labels { (28%, 22%) * 2 } else if it.paired { (17%, 33%) * 2 } else { (25%, 75%) }
  set text(size: 0.95em)
  let rows = table(columns: columns, inset: (x: 0.4em, y: 0.35em), stroke: ruled, ..items)
  block(breakable: not it.paired or it.items.len() > 16, rows)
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
  let padding = if count > 9 { 0.3em } else { 0.45em }
  // Text needs room after a figure, which is set against its right edge.
  let inset(x, _) = {
    let after-figure = x > 0 and it.columns.at(x - 1).numeric and not it.columns.at(x).numeric
    (left: padding + if after-figure { 0.45em } else { 0em }, right: padding, y: 0.36em)
  }
  block(breakable: it.rows.len() > 8 or it.rows.flatten().any(one => {
    one != none and one.text.len() > 200
  }), {
    if it.title != "" { block(sticky: true, below: 0.5em, text(size: 0.95em, strong(it.title))) }
    set par(leading: 0.42em)
    block(below: 0.5em, text(size: if count > 14 { 0.62em } else if count > 11 { 0.76em } else { 0.9em }, table(
      columns: it.columns.map(column => column.weight * 1fr),
      inset: inset, stroke: ruled,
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
  ..it.lines.join().map(((label, value)) => {
    small(label) + block(above: 0.5em, grid(columns: 2, box(height: 1.4em), typed(value)))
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
  } else if it.type == "Photograph" {
    let picture = if it.wide { image(it.file, width: 100%) } else { image(it.file, height: 95mm) }
    block(width: 100%, breakable: false, align(center, picture + small(typed(it.caption))))
  } else { panic("no layout for " + it.type) }
}

// Pages

#set document(title: contents.title + " " + printout.number, author: printout.lab_name)
#set text(
  size: 10pt, lang: "en", ligatures: false, hyphenate: false,
  font: ("Libertinus Serif", "Noto Serif CJK SC", "Noto Sans CJK SC", "Microsoft YaHei"),
)
#set par(leading: 0.52em, spacing: 0.95em)
#set list(spacing: 0.6em, marker: text(fill: grey, "•"))
#show math.equation: set text(size: 0.95em)
#show heading: set text(fill: accent)
#show heading.where(level: 1): it => block(
  width: 100%, above: 1.1em, below: 0.55em, sticky: true, inset: (bottom: 0.3em),
  stroke: (bottom: 0.8pt + accent), text(size: if short { 11.5pt } else { 13.5pt }, it.body),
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
      typed(shortened(printout.lab_name, 40)),
      contents.title + if printout.device_name != "" { ": " + typed(shortened(printout.device_name, 40)) },
    ))
  },
  footer: context small({
    line(length: 100%, stroke: hairline)
    v(-0.5em)
    grid(
      columns: (1fr, auto), row-gutter: 0.5em, column-gutter: 1em,
      "Report " + typed(shortened(printout.number, 80), longest: 45),
      align(right)[Page #here().page() of #counter(page).final().at(0)],
      text(size: 0.9em, "Run hash " + printout.run_hash),
      if printout.simulated { align(right, text(fill: ink("bad"), weight: "bold", "SIMULATED")) },
    )
  }),
  foreground: if printout.simulated {
    rotate(-40deg, text(size: 88pt, weight: "bold", fill: ink("bad").transparentize(90%))[SIMULATED])
  },
)

#let front = {
  if printout.lab_name != "" or printout.lab_address != "" or data.logo_mm != none {
    let logo = if data.logo_mm != none { image("logo.png", width: data.logo_mm * 1mm) }
    block(width: 100%, inset: (bottom: 0.7em), stroke: (bottom: 1.2pt + accent), grid(
      columns: (1fr, auto), column-gutter: 2em, align: horizon,
      {
        text(size: 1.3em, weight: "bold", fill: accent, typed(printout.lab_name, longest: 30))
        block(above: 0.6em, small(typed(printout.lab_address, longest: 30)))
      },
      logo,
    ))
  }
  block(above: 1.3em, below: 0.8em, text(size: if short { 1.8em } else { 2.2em }, weight: "bold", fill: accent, contents.title))
  block(text(size: 1.3em, typed(shortened(printout.device_name, 110), longest: 30)))
  block(above: 0.7em, text(fill: grey, typed("Report " + printout.number, longest: 50)))
  if printout.simulated { statement((text: data.simulated, tone: "open")) }
  contents.summary.map(print).join()
}

#let chapter(it) = titled(1, it.number, it.title) + it.blocks.map(print).join()
#let end-mark = align(center, small("— " + data.end + " —"))
#let height-of(body, size) = measure(text(size: size, body), width: page.width - 40mm).height

// A short document runs on, in the size of type that pdf.py finds for it.
#let short-document = {
  set par(spacing: 0.75em)
  set text(size: float(sys.inputs.points) * 1pt)
  front + contents.chapters.map(chapter).join()
  block(above: 1.2em, breakable: false, signature(contents.signature) + end-mark)
}

// A long one's first page stands alone, so its type shrinks until it fits, if it stays legible.
#let long-document = {
  context {
    let body = front + signature(contents.signature)
    let size = (10pt, 9.3pt, 8.6pt, 8pt).find(size => height-of(body, size) < page.height - 44mm)
    text(size: if size == none { 8.6pt } else { size }, front + v(1fr) + signature(contents.signature))
  }
  pagebreak()
  heading(level: 2, outlined: false)[Contents]
  text(size: 0.92em, outline(title: none, depth: 1))
  contents.chapters.slice(0, -1).map(chapter).join()
  // The end mark must not stand alone on a page.
  let last = chapter(contents.chapters.last()) + end-mark
  context block(above: 2em, breakable: height-of(last, 10pt) > 12cm, last)
}

#if short { short-document } else { long-document }
