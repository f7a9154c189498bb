//! From a chain's file to a fit, its page and its use.

use std::fs;

use super::{example, results, run};

#[test]
fn the_readme_s_chain_is_fitted_saved_and_priced_again() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("fit.json").to_str().unwrap().to_owned();
    let output = run(&["chain", &example("chain.csv"), "--rate", "4%", "--model", "heston", "--save", &saved], "");
    let chain = &results(&output)[0];
    assert!(output.status.success() && chain["within_spread"] == 1.0, "{output:?}");
    // The file was made with these, a yield of 1.5%, some noise, and one stale put.
    for (name, truth) in [("v0", 0.05), ("kappa", 3.0), ("theta", 0.07), ("xi", 0.9), ("rho", -0.6)] {
        assert!((chain["model"][name].as_f64().unwrap() / truth - 1.0).abs() < 0.07, "{}", chain["model"]);
    }
    let last = chain["expiries"][3]["forward"].as_f64().unwrap();
    assert!((last - 101.3 * f64::exp(0.025 * 347.0 / 365.0)).abs() < 0.02, "{last}");

    let stale = chain["quotes"].as_array().unwrap().iter().find(|quote| quote["status"] == "outlier").unwrap();
    let words = ["price", "--with", &saved, "payoff=put", "strike=90", "expiry=2027-06-18", "exercise=american"];
    let price = results(&run(&words, ""))[0]["price"].as_f64().unwrap();
    assert!((price - stale["model_price"].as_f64().unwrap()).abs() < 5e-3, "{price} against {stale}");
}

#[test]
fn the_page_shows_every_expiry_needs_no_network_and_keeps_text_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chain.html");
    let text = fs::read_to_string(example("chain.csv")).unwrap().replace("XYZ", "</title><script>");
    let text = text.replace("Put Ask", "Put Ask,<img src>") + "2027-12-31,-,0.05,200,<b>,99\n";
    let output = run(&["chain", "-", "--rate", "0.04", "--report", path.to_str().unwrap(), "--format", "table"], &text);
    assert!(output.status.code() == Some(1) && output.stdout.len() < 1000, "{output:?}");
    let page = fs::read_to_string(path).unwrap().replace("http://www.w3.org/2000/svg", "");
    assert!(["<script", "<img", "<b>", "://"].iter().all(|markup| !page.contains(markup)), "{page}");
    assert!(page.contains("&#60;script&#62;") && page.contains("&#60;b&#62;") && page.contains("with no bid"));
    // Two charts of the forwards, and then a smile for each expiry, though the last has no usable quote.
    assert_eq!(page.matches("<svg").count(), 2 + 5);
}

#[test]
fn a_chain_never_overwrites_its_source_or_saves_a_failed_fit() {
    let folder = tempfile::tempdir().unwrap();
    let [source, saved] = ["chain.csv", "fit.json"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    let few: String = fs::read_to_string(example("chain.csv")).unwrap().split_inclusive('\n').take(4).collect();
    fs::write(&source, &few).unwrap();
    assert_eq!(run(&["chain", &source, "--rate", "0.04", "--save", &source], "").status.code(), Some(2));
    let output = run(&["chain", &source, "--rate", "0.04", "--model", "bates", "--save", &saved], "");
    assert!(output.status.code() == Some(1) && results(&output)[0]["quotes"][3]["status"] == "ok", "{output:?}");
    assert!(fs::read_to_string(source).unwrap() == few && !fs::exists(saved).unwrap());
}

#[test]
fn words_make_one_job() {
    let words = ["price", "spot=100", "rate=10%", "model=black_scholes", "vol=0.25", "payoff=call", "expiry=0.1"];
    let with = |last: &str| run(&[&words[..], &[last]].concat(), "");
    // Fang & Oosterlee (2008), Table 2.
    assert!((results(&with("strike=100"))[0]["price"].as_f64().unwrap() - 3.659968453).abs() < 1e-9);
    assert_eq!(results(&with("id=x"))[0]["error"]["message"], "line 1: strike is missing, but must be given");
    for wrong in ["strik=100", "desk=7", "100"] {
        assert_eq!(with(wrong).status.code(), Some(2), "{wrong}");
    }
}
