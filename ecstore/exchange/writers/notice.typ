// The engineering change notice. notice.py gathers what it says.
#let it = json(bytes(sys.inputs.notice))
#let (ink, soft, rule, band) = (rgb("#1f3a5f"), luma(90), luma(200), luma(242))
#let (gone, come) = (rgb("#a4262c"), rgb("#1b6b34"))

#set document(title: "Engineering change notice " + it.id)
#set text(size: 10pt, number-type: "lining", number-width: "tabular", hyphenate: false, ligatures: false)
#set page(
  paper: it.paper,
  margin: (x: 18mm, top: 22mm, bottom: 22mm),
  header: context if counter(page).get().first() > 1 {
    text(8.5pt, soft)[Engineering change notice #it.id #h(1fr) #text(gone, upper(it.stamp))]
  },
  footer: context text(8pt, soft)[
    SHA-256 #text(6.5pt, font: "DejaVu Sans Mono", it.hash) #h(1fr)
    Page #counter(page).display("1 of 1", both: true)
  ],
)
#show heading.where(level: 1): set text(11.5pt, ink)
#show heading.where(level: 1): set block(above: 16pt, below: 7pt)
#show heading.where(level: 2): set text(10pt)

// A word that is wider than its column may break anywhere.
#show regex("\S{22,}"): word => word.text.clusters().map(box).join()

#let faint(body) = text(8.5pt, soft, body)
#let was(body) = text(gone, body)
#let struck(body) = was(strike(body))
#let now(body) = text(come, weight: "bold", body)
#let named(part, description) = [#part#if description != "" [ #h(3pt) #faint(description)]]
#let listing(columns, titles, rows, align: left) = {
  set text(9pt)
  table(
    columns: columns,
    align: align,
    inset: (x: 5pt, y: 4pt),
    stroke: (_, y) => (bottom: if y == 0 { 0.7pt + ink } else { 0.3pt + rule }),
    fill: (_, y) => if y == 0 { band },
    table.header(..titles.map(strong)),
    ..rows.flatten().map(cell => table.cell(cell, breakable: type(cell) == str and cell.len() > 400)),
  )
}

#grid(
  columns: (1fr, auto),
  align: (left + bottom, right + bottom),
  text(19pt, ink, weight: "bold")[Engineering change notice],
  block(width: 60mm, text(if it.id.len() > 16 { 11pt } else { 19pt }, weight: "bold", it.id)),
)
#v(-3pt)
#line(length: 100%, stroke: 1.2pt + ink)
#grid(
  columns: it.facts.map(_ => auto),
  column-gutter: 12mm,
  ..it.facts.map(((label, value)) => [
    #faint(label) \ #text(weight: "bold", if label == "Status" and it.stamp != "" { gone } else { black }, value)
  ]),
)

= Reason
#if it.reason != "" { it.reason } else { faint[None was given.] }
#for (id, problem, author) in it.requests [

  *Resolves #id:* #problem #faint[(reported by #author)]
]

#if it.revisions.len() > 0 [
  = Revisions
  #listing(
    (1fr, 26mm, 26mm),
    ("Part", "Was", "Becomes"),
    it.revisions.map(((part, about, old, new)) => (named(part, about), was(old), now(new))),
  )
]

= What changes
#if it.sections.len() == 0 { faint[No line and no part data.] }
#for section in it.sections {
  if it.sections.len() > 1 and section.title != "" { heading(level: 2, section.title) }
  if section.lines.len() > 0 {
    let placed = section.lines.any(line => line.position != "")
    block(sticky: true, below: 6pt, faint(section.count))
    listing(
      (auto, ..if placed { (auto,) }, 1fr, 18mm, 26mm, 26mm),
      ("Assembly", ..if placed { ("Item",) }, "Part", "Action", "Was", "Becomes"),
      section.lines.map(line => (
        line.parent,
        ..if placed { (line.position,) },
        if line.action == "replaced" [
          #named(struck(line.part), line.text) \ #named(now(line.new), line.new_text)
        ] else {
          named((added: now, removed: struck).at(line.action, default: part => part)(line.part), line.text)
        },
        upper(line.action.first()) + line.action.slice(1),
        ..if line.was == line.now { (line.was, line.now) } else { (was(line.was), now(line.now)) },
      )),
    )
  }
  if section.data.len() > 0 {
    if section.lines.len() > 0 { block(sticky: true, below: 6pt, faint[Part data]) }
    listing(
      (3fr, 2fr, 2fr, 2fr),
      ("Part", "Field", "Was", "Becomes"),
      section.data.map(((part, about, field, old, new)) => (named(part, about), field, was(old), now(new))),
    )
  }
  for (item, lines) in section.definitions {
    block(sticky: true)[Definition of #item]
    set text(7.5pt, font: "DejaVu Sans Mono")
    lines
      .filter(line => not line.starts-with("@@"))
      .map(line => text(if line.starts-with("-") { gone } else if line.starts-with("+") { come } else { soft }, line))
      .join(linebreak())
  }
}

#if it.costs != none [
  = Effect on cost
  #if it.costs.len() == 0 { faint[No product's recorded cost changes.] } else {
    listing(
      (1fr, 26mm, 26mm, 26mm),
      ("Product, each", "Was", "Becomes", "Difference"),
      it.costs.map(((part, about, old, new, change, partial)) => (
        [#named(part, about)#if partial != "" [ †]], old, new, strong(change.replace("-", "−")),
      )),
      align: (left, right, right, right),
    )
    if it.costs.any(row => row.last() != "") { faint[† The figures leave out parts that have no cost or no quantity.] }
  }
]

= Products and orders reached
#if it.products.len() + it.orders.len() == 0 { faint[None.] } else {
  grid(
    columns: (22mm, 1fr),
    row-gutter: 7pt,
    faint[Products],
    if it.products.len() == 0 [None] else { it.products.map(row => named(..row)).join("; ") },
    faint[Open orders],
    if it.orders.len() == 0 [None] else { it.orders.join(", ") },
  )
}

#if it.stock != none [
  = Stock left with no use
  #if it.stock.len() == 0 { faint[None.] } else {
    listing(
      (1fr, 40mm),
      ("Part", "In stock"),
      it.stock.map(((part, about, amount)) => (named(part, about), amount)),
      align: (left, right),
    )
  }
]

#if it.files.len() > 0 [
  = Attachments
  #listing(
    (1fr, auto, auto),
    ("File", "Bytes", "SHA-256"),
    it.files.map(((name, size, hash)) => (name, size, text(6.5pt, font: "DejaVu Sans Mono", hash))),
    align: (left, right, left + horizon),
  )
]

= Signatures
#block(
  breakable: it.signatures.len() > 12,
  listing((2.6fr, 1.4fr, auto, 2.4fr), ("Meaning", "Name", "Date and time (UTC)", "Remark"), it.signatures),
)
