use proptest::prelude::*;

use super::svg::{cut, escape};
use super::{Axis, Boxes, Chart, Mark, Series, pdf};

fn tick_texts(axis: Axis, values: [f64; 2]) -> Vec<String> {
    axis.scale(values).ticks.into_iter().map(|(_, text)| text).collect()
}

#[test]
fn ticks_are_round_and_carry_just_enough_digits() {
    assert_eq!(tick_texts(Axis::linear(""), [0.913, 1.0]), ["0.90", "0.92", "0.94", "0.96", "0.98", "1.00"]);
    assert_eq!(tick_texts(Axis::from_zero(""), [31e3, 58e3]).last().unwrap(), "60,000");
    assert_eq!(tick_texts(Axis::hours(""), [0.0, 24.0]), ["0", "3", "6", "9", "12", "15", "18", "21", "24"]);
    assert_eq!(tick_texts(Axis::log(""), [1e-7, 1e-4]), ["1e-7", "1e-6", "0.00001", "0.0001"]);
    assert_eq!(tick_texts(Axis::count(""), [1.0, 3.0]), ["1", "2", "3"]);
}

proptest! {
    #[test]
    fn a_scale_holds_its_values(a in -1e12..1e12_f64, apart in -14.0..12.0_f64) {
        let values = [a, a + 10f64.powf(apart)];
        for axis in [Axis::linear(""), Axis::from_zero(""), Axis::count(""), Axis::hours("")] {
            let scale = axis.scale(values);
            prop_assert!(values.iter().all(|&value| (-1e-6..=1.0 + 1e-6).contains(&scale.share(value))));
            prop_assert!((1..=12).contains(&scale.ticks.len()));
            prop_assert!(scale.ticks.windows(2).all(|pair| pair[0].1 != pair[1].1));
        }
    }
}

#[test]
fn a_long_line_is_thinned_and_keeps_its_peak() {
    let points = (0..100_000).map(|x| [f64::from(x), if x == 54_321 { 10.0 } else { f64::from(x % 2) }]);
    let figure =
        Chart::new(Axis::count("x"), Axis::from_zero("y")).with([Series::new("", Mark::Line, points)]).figure();
    assert!(figure.svg.len() < 50_000);
    assert_eq!(figure.data.rows.len(), 100_000);
    // With no legend the plot begins 12 px from the top, and its axis ends at 10.
    let line = figure.svg.lines().max_by_key(|line| line.len()).unwrap();
    assert_eq!(line.matches(" 12.0L").count(), 1);
}

#[test]
fn values_that_do_not_exist_are_never_drawn() {
    let points = [[1.0, f64::NAN], [2.0, 0.0], [3.0, f64::INFINITY], [4.0, 5.0]];
    for mark in [Mark::Line, Mark::Points, Mark::LineAndPoints, Mark::Stairs(1.0), Mark::Filled(1.0)] {
        for count in 0..=points.len() {
            let series = Series::new("a", mark, points[..count].to_vec());
            let svg = Chart::new(Axis::log("x"), Axis::linear("y")).with([series]).figure().svg;
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
        }
    }
}

#[test]
fn quartiles_are_those_of_numpy() {
    // numpy.quantile([1, 2, 4, 8, 16, 100], [0, .25, .5, .75, 1])
    let rows = vec![("a".into(), "#000", vec![16.0, 1.0, f64::NAN, 100.0, 4.0, 2.0, 8.0])];
    let csv = Boxes { label: "x".into(), rows, marks: None }.figure().data.csv();
    assert_eq!(csv.lines().nth(1), Some("a,6,1,2.5,6,14,100"));
}

#[test]
fn text_stays_text() {
    assert_eq!(escape("<a href=\"x\">&\u{1}\u{ffff}"), "&lt;a href=&quot;x&quot;&gt;&amp;\\u{1}\u{fffd}");
    assert_eq!(cut("überlandleitung 17", 9), "über…g 17");
}

#[test]
fn one_figure_gives_one_pdf_even_with_letters_that_the_font_lacks() {
    let series = Series::new("Süd Ω 電", Mark::LineAndPoints, [[1.0, 2.0], [2.0, 3.0]]);
    let svg = Chart::new(Axis::count("x"), Axis::linear("y")).with([series]).figure().svg;
    assert!(pdf(&svg).unwrap() == pdf(&svg).unwrap());
}
