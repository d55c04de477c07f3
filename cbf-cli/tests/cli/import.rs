use serde_json::Value;

use crate::{Desk, repository};

#[test]
fn an_imported_model_is_checked_and_generated_and_never_overwrites_an_edit() {
    let urdf = std::fs::read_to_string(repository().join("examples/gallery/arm.urdf")).unwrap();
    let desk = Desk::with(&[("arm.urdf", &urdf)]);
    let import =
        "import arm.urdf --input acceleration --out arm.cbf --spheres 6 --balls 2 --lock joint7=0.5 --lock joint6";
    desk.cbf(import).expect(0, &["6 spheres contain", "litres", "10 states, 5 inputs", "guesses"]);
    desk.cbf("generate arm.cbf --target c --out library").expect(0, &[]);
    // A ball can come at a link that cannot get away, and the prover finds that unless its time runs out.
    let check = desk.cbf("check arm.cbf --budget 2 --json");
    let report: Value = serde_json::from_str(&check.output).expect(&check.output);
    assert!(
        matches!((check.status, report["verdict"].as_str()), (1, Some("refuted")) | (3, Some("undecided"))),
        "{report}"
    );
    desk.write("arm.cbf", &(desk.read("arm.cbf") + "# mine\n"));
    desk.cbf(import).expect(2, &["--force"]);
    assert!(desk.read("arm.cbf").ends_with("# mine\n"));
    desk.cbf("import arm.urdf --out arm.urdf --force").expect(2, &["would overwrite"]);
    desk.cbf("import gone.urdf --out gone.cbf").expect(2, &["cannot import gone.urdf"]);
    desk.cbf("import arm.urdf --out other.cbf --lock joint1=x").expect(2, &["a number"]);
    assert_eq!(desk.read("arm.urdf"), urdf);
}

#[test]
fn what_is_not_kept_is_printed_and_a_flawed_mesh_writes_nothing() {
    let urdf = include_str!("../../../cbf-robot/tests/cases/decel.urdf");
    let meshed = urdf.replace(r#"<box size="0.4 0.05 0.05"/>"#, r#"<mesh filename="cut.stl"/>"#);
    let desk = Desk::with(&[("decel.urdf", urdf), ("meshed.urdf", &meshed), ("cut.stl", "solid cut\n")]);
    desk.cbf("import decel.urdf --out decel.cbf").expect(0, &["jerk is not kept for \"j1\""]);
    assert!(desk.read("decel.cbf").contains("# The limit on jerk is not kept"));
    desk.cbf("import meshed.urdf --out out/meshed.cbf").expect(2, &["\"cut.stl\"", "cut short"]);
    assert!(!desk.0.path().join("out").exists());
}
