//! Draws ratios as grouped bars.

const COLOURS: [&str; 5] = ["#0b6bcb", "#d9a441", "#b9772a", "#a9b0b8", "#6d757e"];
const LEFT: f64 = 215.0;
const UNIT: f64 = 240.0;

/// An SVG with a group of bars for each workload, and in it a bar for each contender.
pub fn chart(contenders: [&str; 5], groups: &[(&str, [f64; 5])]) -> String {
    let (height, baseline) = (50 + groups.len() * 106, LEFT + UNIT);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='800' height='{height}' font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n\
         <text x='12' y='22' font-size='14' font-weight='bold'>Time on compact input, as a ratio to serde_json with no validation (shorter is faster)</text>\n\
         <line x1='{baseline}' x2='{baseline}' y1='36' y2='{}' stroke='#ccc'/>\n",
        height - 14
    );
    for (group, (workload, ratios)) in groups.iter().enumerate() {
        let top = 42 + group * 106;
        svg += &format!("<text x='12' y='{}' font-weight='bold'>{workload}</text>\n", top + 12);
        for (row, ratio) in ratios.iter().enumerate() {
            let (y, width) = (top + row * 18, ratio * UNIT);
            svg += &format!(
                "<text x='{}' y='{base}' text-anchor='end'>{}</text><rect x='{LEFT}' y='{y}' width='{width:.0}' height='15' fill='{}'/>\
                 <text x='{:.0}' y='{base}'>{ratio:.2}</text>\n",
                LEFT - 8.0,
                contenders[row],
                COLOURS[row],
                LEFT + width + 5.0,
                base = y + 12,
            );
        }
    }
    svg + "</svg>\n"
}
