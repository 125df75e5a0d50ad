//! A figure as a vector PDF of one page, as wide as one column of a journal or as two.
//!
//! Journals want fonts embedded, so all text is set in the built-in font, whatever fonts the system has.

use std::fmt::Display;

use krilla::configure::{ConfigurationBuilder, PdfVersion};
use krilla::geom::Size;
use krilla::page::PageSettings;
use krilla::{Document, SerializeSettings};
use krilla_svg::{SurfaceExt, SvgSettings};
use usvg::{Options, Tree};

use super::frame::COLUMN_PX;
use crate::error::{Error, Result};

const FONT: &[u8] = include_bytes!("../../../data/font/Arimo-Regular.ttf");
const COLUMN_MM: f32 = 88.0;
const TWO_COLUMNS_MM: f32 = 180.0;
const POINTS_PER_MM: f32 = 72.0 / 25.4;

pub fn pdf(svg: &str) -> Result<Vec<u8>> {
    let mut options = Options::default();
    options.fontdb_mut().load_font_data(FONT.to_vec());
    options.fontdb_mut().set_sans_serif_family("Arimo");
    let drawing = Tree::from_str(svg, &options).map_err(fault)?;

    let size_px = drawing.size();
    let width = POINTS_PER_MM * if f64::from(size_px.width()) <= COLUMN_PX { COLUMN_MM } else { TWO_COLUMNS_MM };
    let size = Size::from_wh(width, width * size_px.height() / size_px.width()).expect("usvg's sizes are positive");

    // Every pdfLaTeX includes version 1.4 without a warning.
    let configuration = ConfigurationBuilder::new().with_version(PdfVersion::Pdf14).finish().expect("1.4 is valid");
    let mut document = Document::new_with(SerializeSettings { configuration, ..SerializeSettings::default() });
    let mut page = document.start_page_with(PageSettings::new(size));
    page.surface().draw_svg(&drawing, size, SvgSettings::default());
    page.finish();
    document.finish().map_err(fault)
}

fn fault(error: impl Display) -> Error {
    Error::run(format!("a fault in a figure: {error}"))
}
