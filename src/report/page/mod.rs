//! A report: one HTML file that needs nothing else, and beside it each figure and table on its own.

mod cells;
mod digest;

pub use cells::{brief, plain_table, significant};

use self::digest::Digest;
use super::latex::{grouped_latex, latex};
use super::plot::svg::escape;
use super::plot::{Figure, pdf};
use super::table::Table;
use super::words::counted;
use crate::error::Result;
use crate::out_dir::OutDir;

/// The page shows this many rows of a table. Its files have them all.
const MAX_ROWS: usize = 200;
const FIGURE_FILES: [(&str, &str); 3] = [("pdf", "PDF"), ("svg", "SVG"), ("csv", "CSV")];
/// The browser is told to load nothing, whatever the page holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Good,
    Bad,
}

impl Tone {
    fn class(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Good => "good",
            Self::Bad => "bad",
        }
    }
}

/// One headline figure.
#[derive(Debug, Clone)]
pub struct Card {
    pub label: String,
    pub value: String,
    pub detail: String,
    pub tone: Tone,
}

impl Card {
    pub fn new(label: impl Into<String>, value: impl Into<String>, detail: impl Into<String>) -> Self {
        Self { label: label.into(), value: value.into(), detail: detail.into(), tone: Tone::Plain }
    }

    pub fn good_if(self, good: bool) -> Self {
        Self { tone: if good { Tone::Good } else { Tone::Bad }, ..self }
    }
}

/// Every method takes plain text and escapes it. A `name` becomes a file's, so it is never a user's text.
#[derive(Debug)]
pub struct Page {
    title: String,
    subtitle: String,
    sections: Vec<String>,
    body: String,
    files: Vec<(String, String)>,
    digest: Digest,
}

impl Page {
    pub fn new(title: &str, subtitle: &str) -> Self {
        let (title, subtitle) = (escape(title), escape(subtitle));
        Self {
            title,
            subtitle,
            sections: Vec::new(),
            body: String::new(),
            files: Vec::new(),
            digest: Digest::default(),
        }
    }

    pub fn section(&mut self, heading: &str) {
        self.sections.push(escape(heading));
        self.body += &format!("<h2 id=\"section-{}\">{}</h2>\n", self.sections.len(), escape(heading));
    }

    pub fn verdict(&mut self, tone: Tone, text: &str) {
        self.body += &format!("<p class=\"verdict {}\">{}</p>\n", tone.class(), escape(text));
        self.digest.verdict.get_or_insert_with(|| (tone, text.into()));
    }

    pub fn cards(&mut self, cards: impl IntoIterator<Item = Card>) {
        let cards = Vec::from_iter(cards);
        if self.digest.cards.is_empty() {
            self.digest.cards = cards.clone();
        }
        // The style sheet makes every card wide enough for this many digits.
        let longest = cards.iter().map(|card| card.value.chars().count()).max().unwrap_or(0);
        let card = |Card { label, value, detail, tone }| {
            let (class, [label, value, detail]) = (tone.class(), [label, value, detail].map(|text| escape(&text)));
            format!("<div class=\"{class}\"><dt>{label}</dt><dd><b>{value}</b>{detail}</dd></div>\n")
        };
        let cards: String = cards.into_iter().map(card).collect();
        self.body += &format!("<dl class=\"cards\" style=\"--longest: {longest}\">\n{cards}</dl>\n");
    }

    pub fn paragraph(&mut self, text: &str) {
        self.body += &format!("<p>{}</p>\n", escape(text));
    }

    pub fn list(&mut self, items: impl IntoIterator<Item: AsRef<str>>) {
        let items: String = items.into_iter().map(|item| format!("<li>{}</li>\n", escape(item.as_ref()))).collect();
        if !items.is_empty() {
            self.body += &format!("<ul>\n{items}</ul>\n");
        }
    }

    /// Writes `figures/NAME.svg`, `figures/NAME.pdf` and `figures/NAME.csv`.
    pub fn figure(&mut self, name: &str, title: &str, caption: &str, figure: Figure) {
        self.add_figure(name, [title, caption], figure, None);
    }

    /// A figure across the page, under `controls`: markup and script in which users' text is already safe.
    pub fn wide_figure(&mut self, name: &str, title: &str, caption: &str, figure: Figure, controls: &str) {
        self.add_figure(name, [title, caption], figure, Some(controls));
    }

    /// Figures that the page has no room for, each with its name and title: only their files, and a folded list of links.
    pub fn linked_figures(&mut self, summary: &str, figures: Vec<(String, String, Figure)>) {
        self.body += &format!("<details><summary>{}</summary>\n", escape(summary));
        for (name, title, figure) in figures {
            let stem = format!("figures/{name}");
            self.body += &format!("<figure id=\"{name}\">\n{}</figure>\n", heading(&title, "", &stem, &FIGURE_FILES));
            self.keep(&stem, figure);
        }
        self.body += "</details>\n";
    }

    fn keep(&mut self, stem: &str, figure: Figure) {
        self.files.extend([(format!("{stem}.svg"), figure.svg), (format!("{stem}.csv"), figure.data.csv())]);
    }

    fn add_figure(&mut self, name: &str, [title, caption]: [&str; 2], figure: Figure, controls: Option<&str>) {
        let stem = format!("figures/{name}");
        self.body += &format!(
            "<figure id=\"{name}\"{}>\n{}{}<div class=\"drawing\" role=\"img\" aria-label=\"{}\">{}</div></figure>\n",
            if controls.is_some() { " class=\"wide\"" } else { "" },
            heading(title, caption, &stem, &FIGURE_FILES),
            controls.unwrap_or_default(),
            escape(title),
            figure.svg
        );
        if self.digest.figure.is_none() || controls.is_some() {
            self.digest.figure = Some((title.into(), figure.svg.clone()));
        }
        self.keep(&stem, figure);
    }

    /// Writes `tables/NAME.tex` and `tables/NAME.csv`.
    pub fn table(&mut self, name: &str, title: &str, caption: &str, table: &Table) {
        self.add_table(name, [title, caption], table, latex(table));
    }

    /// The same, where the first column names groups of rows. LaTeX has it as a line above each group.
    pub fn grouped_table(&mut self, name: &str, title: &str, caption: &str, table: &Table) {
        self.add_table(name, [title, caption], table, grouped_latex(table));
    }

    fn add_table(&mut self, name: &str, [title, caption]: [&str; 2], table: &Table, latex: String) {
        let stem = format!("tables/{name}");
        let hidden = table.rows.len().saturating_sub(MAX_ROWS);
        let more = if hidden > 0 {
            format!(" The files have {}.", counted(hidden, "more row", "more rows"))
        } else {
            "".into()
        };
        self.body += &format!(
            "<figure id=\"table-{name}\"{}>\n{}<div class=\"rows\">{}</div></figure>\n",
            if table.header.len() > 5 { " class=\"wide\"" } else { "" },
            heading(title, &format!("{caption}{more}"), &stem, &[("tex", "LaTeX"), ("csv", "CSV")]),
            cells::html_table(table, MAX_ROWS)
        );
        self.files.extend([(format!("{stem}.tex"), latex), (format!("{stem}.csv"), table.csv())]);
    }

    /// The headline and the main figure as a fragment of HTML. That is the figure across the page, or else the first.
    pub fn digest(&self) -> String {
        self.digest.html(&self.title)
    }

    fn html(&self) -> String {
        let Self { title, subtitle, body, .. } = self;
        let link = |(index, heading): (usize, &String)| format!("<a href=\"#section-{}\">{heading}</a>", index + 1);
        let links: String = self.sections.iter().enumerate().map(link).collect();
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n\
             <header><h1>{title}</h1><p>{subtitle}</p><nav>{links}</nav></header>\n<main>\n{body}</main>\n\
             <footer>gridwolf {}, format {}</footer>\n</body>\n</html>\n",
            include_str!("page.css"),
            env!("CARGO_PKG_VERSION"),
            crate::FORMAT
        )
    }

    /// Figures and tables that an earlier report left in the folder, and this one does not have, are removed.
    pub fn write(&self, out: &mut OutDir) -> Result<()> {
        out.outdate(&["figures/", "tables/"]);
        out.write("report.html", self.html())?;
        let drawings = self.files.iter().filter_map(|(name, svg)| Some((name.strip_suffix(".svg")?, svg)));
        let drawings: Vec<(&str, &String)> = drawings.collect();
        let pdfs = drawings.iter().map(|(stem, _)| format!("{stem}.pdf"));
        let names = pdfs.chain(self.files.iter().map(|(name, _)| name.clone())).collect();
        out.write_each(names, |at| match drawings.get(at) {
            Some((_, svg)) => pdf(svg),
            None => Ok(self.files[at - drawings.len()].1.clone().into_bytes()),
        })
    }
}

fn heading(title: &str, caption: &str, stem: &str, files: &[(&str, &str)]) -> String {
    let links = files.iter().map(|(extension, name)| format!("<a href=\"{stem}.{extension}\">{name}</a>"));
    let links = links.collect::<Vec<_>>().join(" ");
    format!(
        "<figcaption><b>{}</b> {} <span class=\"files\">{links}</span></figcaption>\n",
        escape(title),
        escape(caption)
    )
}
