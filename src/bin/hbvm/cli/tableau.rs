//! `hbvm tableau`.

use hbvm::{Matrix, Tableau};
use serde_json::{Value, json};

pub fn text(tableau: &Tableau, as_json: bool) -> String {
    let (k, s) = (tableau.k(), tableau.s());
    // The key, the title, whether it is a vector, and the rows.
    let parts: [(&str, &str, bool, Matrix); 10] = [
        ("c", "nodes c", true, vec![tableau.nodes()]),
        ("b", "weights b, the diagonal of Ω", true, vec![tableau.weights()]),
        ("P", "P_s, the basis at the nodes", false, tableau.basis()),
        ("I", "I_s, its integrals", false, tableau.integrals()),
        ("X", "X_s", false, tableau.x()),
        ("IX", "I_s X_s", false, tableau.double_integrals()),
        ("PtOmega", "P_sᵀ Ω", false, tableau.projection()),
        ("A", "Runge-Kutta matrix A = I_s P_sᵀ Ω", false, tableau.runge_kutta()),
        ("A_bar", "Nyström matrix Ā = I_s X_s P_sᵀ Ω", false, tableau.nystrom()),
        ("b_bar", "Nyström position weights e₁ᵀ X_s P_sᵀ Ω", true, vec![tableau.nystrom_weights()]),
    ];
    if as_json {
        let mut object = json!({ "k": k, "s": s, "order": 2 * s });
        for (key, _, is_vector, rows) in parts {
            object[key] = if is_vector { Value::from(rows.concat()) } else { Value::from(rows) };
        }
        return object.to_string();
    }
    let mut text = format!("HBVM({k},{s}), of order {}", 2 * s);
    for (_, title, _, rows) in parts {
        text += &format!("\n\n{title}");
        for row in rows {
            text.push('\n');
            text.extend(row.iter().map(|entry| format!("{entry:>24.16e}")));
        }
    }
    text
}
