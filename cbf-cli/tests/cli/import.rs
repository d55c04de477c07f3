use crate::{Desk, repository};

#[test]
fn an_imported_model_is_checked_and_generated_and_never_overwrites_an_edit() {
    let urdf = std::fs::read_to_string(repository().join("examples/gallery/arm.urdf")).unwrap();
    let desk = Desk::with(&[("arm.urdf", &urdf)]);
    let import =
        "import arm.urdf --input acceleration --out arm.cbf --spheres 6 --balls 2 --lock joint7=0.5 --lock joint6";
    desk.cbf(import).expect(0, &["6 spheres contain", "litres", "10 states, 5 inputs", "guesses"]);
    desk.cbf("generate arm.cbf --target c --out library").expect(0, &[]);
    assert_ne!(desk.cbf("check arm.cbf --budget 2").status, 2);
    desk.write("arm.cbf", &(desk.read("arm.cbf") + "# mine\n"));
    desk.cbf(import).expect(2, &["--force"]);
    assert!(desk.read("arm.cbf").ends_with("# mine\n"));
    desk.cbf("import arm.urdf --out arm.urdf --force").expect(2, &["would overwrite"]);
    desk.cbf("import gone.urdf --out gone.cbf").expect(2, &["cannot import gone.urdf"]);
    desk.cbf("import arm.urdf --out other.cbf --lock joint1=x").expect(2, &["a number"]);
    assert_eq!(desk.read("arm.urdf"), urdf);
}
