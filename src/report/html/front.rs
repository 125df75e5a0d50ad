//! The report of a front.

use crate::report::front::{front_table, front_verdict, heading, hypervolume_text, infeasible_points};
use crate::report::page::{Page, Tone};
use crate::report::plot::colour::{BLUE, GREY, INK};
use crate::report::plot::{Axis, Chart, Figure, Mark, Panel, Series};
use crate::report::words::{counted, name, thousands};
use crate::study::{Criterion, Front};

pub fn front_page(front: &Front) -> Page {
    let (config, scenario) = (&front.task.config, front.task.scenario());
    let mut page = Page::new(&format!("Front of {}", scenario.name), &config.scope());
    page.verdict(if infeasible_points(front) == 0 { Tone::Good } else { Tone::Bad }, &front_verdict(front));
    page.list(front.notes.iter().map(|note| format!("Note: {note}.")));
    page.paragraph(&format!(
        "{} The compromise is the point nearest to the best of every objective, with each scaled to the front's extent.",
        hypervolume_text(front)
    ));
    let refined =
        if config.no_refine { "" } else { " Weighted sums of the objectives were then refined by local search." };
    page.paragraph(&format!(
        "NSGA-II had a population of {} for {}, with the seed {}.{refined} That took {} power flows on the backend {} of \
         gridwolf {}. Every point was assessed in double precision.",
        config.population,
        counted(config.iterations, "iteration", "iterations"),
        config.seed,
        thousands(front.flows),
        name(front.backend),
        env!("CARGO_PKG_VERSION")
    ));
    let count = front.criteria.len();
    for pair in (0..count).flat_map(|x| (x + 1..count).map(move |y| [x, y])) {
        let [x, y] = pair.map(|at| name(front.criteria[at]));
        let caption = if count > 2 {
            "Lower left is better. A point may be ahead in the third objective."
        } else {
            "Lower left is better."
        };
        page.figure(&format!("front-{x}-{y}"), &format!("The front: {x} against {y}"), caption, plot(front, pair));
    }
    page.table("front", "Points of the front", "Each has its schedule in the folder points.", &front_table(front));
    page
}

fn plot(front: &Front, pair: [usize; 2]) -> Figure {
    let [x, y] = pair.map(|at| match front.criteria[at] {
        Criterion::Operations => Axis::count(&heading(front, Criterion::Operations)),
        criterion => Axis::linear(&heading(front, criterion)),
    });
    let place = |index: usize| pair.map(|at| front.points[index].values[at]);
    let kinds = [(false, "NSGA-II", GREY, 5), (true, "refined", BLUE, 0)].map(|(is_refined, name, colour, marker)| {
        let own: Vec<usize> =
            (0..front.points.len()).filter(|&index| front.points[index].weights.is_some() == is_refined).collect();
        (!own.is_empty()).then(|| Series::new(name, Mark::Points, own.into_iter().map(place)).look(colour, marker))
    });
    let compromise = Series::new("compromise", Mark::Ring, [place(front.compromise)]).look(INK, 1);
    Chart::new(x, y).with(kinds.into_iter().flatten()).with([compromise]).panel(&Panel::column(String::new()))
}
