//! The interpreter on its own. Expected values are GNU Octave's.

use super::script::{Value, run};

/// Each script, the rows of the `x` that it leaves, and its cells row by row.
const SCRIPTS: &[(&str, usize, &[f64])] = &[
    ("x = [1 -2]", 1, &[1.0, -2.0]),
    ("x = [1 2 3 - 1 4 5:6 7 * 2 8', 9 10]", 1, &[1.0, 2.0, 2.0, 4.0, 5.0, 6.0, 14.0, 8.0, 9.0, 10.0]),
    ("x = [1 - 2, 1-2, 1- 2 +3]", 1, &[-1.0, -1.0, -1.0, 3.0]),
    ("k = 2; x = [k (3) k(1) (1 -2) 3 * k -k]", 1, &[2.0, 3.0, 2.0, -1.0, 6.0, -2.0]),
    ("x = [-2^2 2^-1 2^3^2 2*-3 -+-1 12/2/3]", 1, &[-4.0, 0.5, 64.0, -6.0, 1.0, 2.0]),
    ("x = [1. .5 1e3 1.5E-1 2d1 1./4 2.^2]", 1, &[1.0, 0.5, 1000.0, 0.15, 20.0, 0.25, 4.0]),
    ("x = [1, 2, ... 9\n 3; % 9\n\n 4 5 6,\n]", 2, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]),
    ("x = 1;\r\n%{\r\nx = 2;\r\n %{\r\n %}\r\nx = 3;\r\n%}\r\n%{ no block\r\nx = x + 4;", 1, &[5.0]),
    ("a = [1 2]; x = [a' a.'; 3 4]'", 2, &[1.0, 2.0, 3.0, 1.0, 2.0, 4.0]),
    ("n = {'it''s % }', \"]\"; {1} 'b'}; t = '50%'; x = 7", 1, &[7.0]),
    ("a = [1 2; 3 4; 5 6]; x = [a(end, 1) a(1, end) a(end) a(2) a(end - 1, [end 1])]", 1, &[5., 2., 6., 3., 4., 3.]),
    ("x = [1 2]; x(end + 1, :) = [3 4]; x(:, 3) = [5 6]", 2, &[1.0, 2.0, 5.0, 3.0, 4.0, 6.0]),
    ("x = [1 2; 3 4; 5 6]; x([1 3], :) = []; x(:, 1) = []", 1, &[4.0]),
    ("x = [1 2; 3 4]; x(:, [2 1]) = x ./ [1 2] + [10; 20]", 2, &[11.0, 11.0, 22.0, 23.0]),
    ("x = [5:-2:1 1:1+1 3:2]", 1, &[5.0, 3.0, 1.0, 1.0, 2.0]),
    ("x = [zeros(2, 1) ones(size([7; 8], 1), 1)] + sqrt(4) * cos(0)", 2, &[2.0, 3.0, 2.0, 3.0]),
    ("x = 1; return; x = 2", 1, &[1.0]),
];

fn x_of(script: &str) -> (usize, Vec<f64>) {
    match run(script).map(|mut workspace| workspace.variables.remove("x")) {
        Ok(Some(Value::Numbers(x))) => (x.rows, x.cells),
        other => panic!("{script}: {other:?}"),
    }
}

#[test]
fn scripts_give_what_octave_gives() {
    for &(script, rows, cells) in SCRIPTS {
        assert_eq!(x_of(script), (rows, cells.to_vec()), "{script}");
    }
}

#[test]
fn index_functions_bind_by_position() {
    assert_eq!(x_of("[~, ~, a, ~, b] = idx_bus(); x = [a b]").1, [3.0, 1.0]);
    assert_eq!(x_of("define_constants\nx = [QD ANGMIN PF PC1 MU_PMAX NCOST]").1, [4.0, 12.0, 14.0, 11.0, 22.0, 4.0]);
}

#[test]
fn what_cannot_be_run_is_an_error_with_its_line() {
    let deep = format!("x = {}1", "([".repeat(100_000));
    let doubling = format!("a = [1 1];{}", "a = [a a];".repeat(60));
    for (statement, cause) in [
        ("for i = 1:3", "`for`"),
        ("if (1) x = 2; end", "`if`"),
        ("disp('x = 1')", "`disp`"),
        ("x = loadcase('case9')", "`loadcase`"),
        ("x += 1", "does not run"),
        ("x = 1 > 2", "`>`"),
        ("x = [1 2; 3]", "has 1 values"),
        ("x = [1,,2]", "`,`"),
        ("x = [1.2.3]", "a space or a comma"),
        ("x = [1 2\n3 4", "never closed"),
        ("x = 3i", "not a real number"),
        ("x = sqrt(-1)", "not a real number"),
        ("x = [1 2] * [3; 4]", "matrix algebra"),
        ("x = [1 2] + [1 2 3]", "do not fit"),
        ("x = 1; y = x(2, 1)", "past the last"),
        ("x(0, 1) = 1", "not a subscript"),
        ("x(1:2, 1) = [1 2 3]", "cannot fill"),
        ("x = 'open", "does not end"),
        ("x = 1:1e12", "limit"),
        ("x = zeros(1e30, 0)", "limit"),
        ("x(1e300, 1e300) = 1", "limit"),
        (&deep, "limit of 64"),
        (&doubling, "limit"),
    ] {
        let message = run(&format!("% first\n{statement}")).unwrap_err().to_string();
        assert!(message.starts_with("line 2: ") && message.contains(cause), "{statement:.40}: {message}");
    }
}

#[test]
fn no_truncated_script_panics() {
    for (script, ..) in SCRIPTS {
        for end in 0..script.len() {
            assert!(super::read(&script[..end]).is_err());
        }
    }
}

#[test]
fn a_bare_matrix_is_no_case() {
    assert!(!super::is_case("% mpc.bus = [\ndata = [1 2 3];\nfunction d = lines"));
    assert!(!super::is_case("format = 1\nnetwork = \"mpc.m\"\npv.bus = 3"));
    assert!(super::is_case("function [baseMVA, bus, gen, branch] = old"));
    assert!(super::is_case("mpc.bus=["));
}
