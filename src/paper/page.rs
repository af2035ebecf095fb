//! The comparison as one page of HTML that needs no other file.

use base64::Engine;

use super::report::{Claim, Exhibit, Section, Verdict};
use crate::plot::canvas::text::{html as styled, literal, unstyled};

/// `pictures` holds the PNG of each exhibit, in order.
pub(super) fn html(sections: &[(&str, Section)], pictures: &[Vec<u8>], backend: &str) -> String {
    let claims = || sections.iter().flat_map(|(_, section)| &section.claims);
    let count = |verdict| claims().filter(|claim| claim.verdict == verdict).count();
    let mut contents = String::new();
    let mut body = String::new();
    let mut pictures = pictures.iter();
    for (number, (heading, section)) in (1..).zip(sections) {
        contents += &format!(r##"<a href="#part-{number}">{heading}</a>"##);
        let rows: String = section.claims.iter().map(row).collect();
        let figures: String = section.exhibits.iter().zip(&mut pictures).map(figure).collect();
        body += &format!(
            "<h2 id=\"part-{number}\">{heading}</h2>\n<table>\n\
             <tr><th>The paper</th><th>Computed here</th><th>Verdict</th></tr>\n{rows}</table>\n{figures}"
        );
    }
    format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        version = env!("CARGO_PKG_VERSION"),
        backend = unstyled(&literal(backend)),
        agreeing = count(Verdict::Agrees),
        differing = count(Verdict::Differs),
        open = count(Verdict::New),
        contents = contents,
        body = body,
    )
}

fn row(claim: &Claim) -> String {
    let verdict = match claim.verdict {
        Verdict::Agrees => "agrees",
        Verdict::Differs => "differs",
        Verdict::New => "new",
    };
    let paper = styled(claim.paper);
    let found = styled(&claim.found);
    format!("<tr><td>{paper}</td><td>{found}</td><td><b class=\"{verdict}\">{verdict}</b></td></tr>\n")
}

fn figure((exhibit, png): (&Exhibit, &Vec<u8>)) -> String {
    let pictures = ["png", "svg"].map(|extension| format!("{}.{extension}", exhibit.name));
    let files = pictures.into_iter().chain(exhibit.data_files().map(|(file, _)| file));
    let links: Vec<String> = files.map(|file| format!(r#"<a href="{file}">{file}</a>"#)).collect();
    format!(
        "<figure><img alt=\"{}\" src=\"data:image/png;base64,{}\">\n\
         <figcaption>{} <span>{}</span></figcaption></figure>\n",
        unstyled(&exhibit.figure.title),
        base64::engine::general_purpose::STANDARD.encode(png),
        styled(&exhibit.caption),
        links.join(" · ")
    )
}
