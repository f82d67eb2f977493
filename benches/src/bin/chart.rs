//! Draws the rows of the table, from standard input, as an SVG of bars.

/// Where the bars start.
const LEFT: f64 = 360.0;
const LONGEST_BAR: f64 = 490.0;

/// The title of a row, qv's ratio, and that of its rival.
fn parse(row: &str) -> Option<(String, f64, Option<f64>)> {
    let [_, work, _, qv, rival, _] = row.split('|').map(str::trim).collect::<Vec<_>>()[..] else {
        return None;
    };
    let rival = rival.split(' ').next()?.parse().ok();
    Some((work.replace('`', ""), qv.trim_matches('*').parse().ok()?, rival))
}

fn main() {
    let rows: Vec<_> = std::io::stdin().lines().filter_map(|line| parse(&line.ok()?)).collect();
    let highest_ratio = rows.iter().map(|(_, qv, rival)| qv.max(rival.unwrap_or(0.0)));
    let unit = LONGEST_BAR / highest_ratio.fold(1.0, f64::max);
    let height = 60 + rows.len() * 26;
    let baseline = (LEFT + unit).round();
    println!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='900' height='{height}' font-family='sans-serif' font-size='12'>"
    );
    println!("<rect width='100%' height='100%' fill='white'/>");
    println!(
        "<text x='12' y='22' font-size='14' font-weight='bold'>Time as a ratio to the peer: qv in blue, its rival in grey (shorter is faster)</text>"
    );
    println!("<line x1='{baseline}' x2='{baseline}' y1='36' y2='{}' stroke='#999'/>", height - 14);
    for (row, (work, qv, rival)) in rows.iter().enumerate() {
        let top = 42 + row * 26;
        let width = qv * unit;
        println!("<text x='{}' y='{}' text-anchor='end'>{work}</text>", LEFT - 8.0, top + 12);
        println!("<rect x='{LEFT}' y='{top}' width='{width:.0}' height='14' fill='#0b6bcb'/>");
        println!("<text x='{:.0}' y='{}'>{qv:.2}</text>", LEFT + width + 5.0, top + 11);
        if let Some(rival) = rival {
            println!(
                "<rect x='{LEFT}' y='{}' width='{:.0}' height='5' fill='#a9b0b8'/>",
                top + 15,
                rival * unit
            );
        }
    }
    println!("</svg>");
}
