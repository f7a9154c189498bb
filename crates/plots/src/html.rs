//! The pieces of a page. Whatever goes in as text comes out as text.

/// `text` with nothing that a browser would act on, or that would reorder the text around it.
pub(crate) fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => safe.push_str(&format!("&#{};", u32::from(character))),
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => safe.push(' '),
            _ => safe.push(if character.is_control() { ' ' } else { character }),
        }
    }
    safe
}

/// An element that holds `text`.
pub(crate) fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escaped(text))
}

pub(crate) fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let header: String = header.iter().map(|title| element("th", title)).collect();
    let row = |cells: Vec<String>| format!("<tr>{}", cells.iter().map(|cell| element("td", cell)).collect::<String>());
    format!("<div class=\"table\"><table>\n<tr>{header}{}</table></div>\n", rows.map(row).collect::<String>())
}

/// A whole page around `body`, which is HTML. It may load nothing and run no script.
pub(crate) fn page(title: &str, body: &str) -> String {
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         {}<style>\n{}</style>\n{body}</html>\n",
        element("title", title),
        include_str!("page.css"),
    )
}
