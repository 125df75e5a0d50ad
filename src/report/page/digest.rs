//! A page's headline and main figure, for a notebook's cell.

use super::{Card, Tone};
use crate::report::plot::svg::escape;

/// Its text is plain until [`Self::html`].
#[derive(Debug, Default)]
pub struct Digest {
    pub verdict: Option<(Tone, String)>,
    pub cards: Vec<Card>,
    /// The main figure's title and its SVG.
    pub figure: Option<(String, String)>,
}

impl Digest {
    /// A fragment with no style sheet and no script, which a notebook would drop or apply to all its cells. `title` is
    /// escaped already. The classes keep MathJax from reading a user's `$` as the start of a formula.
    pub fn html(&self, title: &str) -> String {
        let mut html = format!("<div class=\"gridwolf tex2jax_ignore mathjax_ignore\">\n<p><b>{title}</b></p>\n");
        if let Some((tone, text)) = &self.verdict {
            let colour = match tone {
                Tone::Plain => "#888",
                Tone::Good => "#00755a",
                Tone::Bad => "#b84a00",
            };
            html += &format!("<p style=\"border-left: 5px solid {colour}; padding-left: 10px\">{}</p>\n", escape(text));
        }
        let row = |Card { label, value, detail, .. }: &Card| {
            let [label, value, detail] = [label, value, detail].map(|text| escape(text));
            format!("<tr><th>{label}</th><td><b>{value}</b></td><td style=\"text-align: left\">{detail}</td></tr>\n")
        };
        if !self.cards.is_empty() {
            html += &format!("<table>\n{}</table>\n", self.cards.iter().map(row).collect::<String>());
        }
        if let Some((title, svg)) = &self.figure {
            let svg = svg.replacen("<svg ", "<svg style=\"max-width: 100%; height: auto\" ", 1);
            html += &format!("<p>{}</p>\n{svg}", escape(title));
        }
        html + "</div>\n"
    }
}
