//! `has_quote` and `has_number`.

use qv::{Contract, Verified};
use serde_json::json;

use crate::support::loaded;

#[derive(Verified)]
struct Given {
    page: String,
}

#[derive(Verified)]
#[qv(context = Given)]
#[invariant(all(quotes, |quote| has_quote(context::page, quote)), at = quote)]
#[invariant(all(amounts, |amount| has_number(context::page, number(amount))), at = amount)]
struct Report {
    #[serde(default)]
    quotes: Vec<String>,
    #[serde(default)]
    amounts: Vec<String>,
}

/// Returns the verdict of the compiled rule, which the interpreted one must share.
fn is_valid(page: &str, document: &serde_json::Value) -> bool {
    let json = document.to_string();
    let is_valid = Report::validate_json_with(&json, &Given { page: page.to_owned() }).is_ok();
    assert_eq!(loaded::<Report>().with_context(json!({ "page": page })).is(&json), is_valid);
    is_valid
}

fn has_quote(page: &str, quote: &str) -> bool {
    is_valid(page, &json!({ "quotes": [quote] }))
}

fn has_number(page: &str, number: &str) -> bool {
    is_valid(page, &json!({ "amounts": [number] }))
}

#[test]
fn a_quote_may_differ_in_typography() {
    for (page, quote) in [
        ("It’s “fine” – really…", "It's \"fine\" - really..."),
        ("It's fine", "It’s fine"),
        ("the ﬁrst oﬀer", "the first offer"),
        ("cafe\u{301} au lait", "café"),
        ("co\u{ad}operate\u{200b} now", "cooperate now"),
        ("opens\n\t at\u{a0}nine", " opens at  nine\n"),
        ("ＡＢＣ １２", "ABC 12"),
        ("It costs 150 euros.", "150 euros"),
        ("It costs 150. Then more.", "costs 150"),
        ("unsafe, then safe", "safe"),
        ("(safe)", "safe"),
        ("5%–10% more", "10% more"),
        ("He said “no”—150 people left", "150 people left"),
        ("as shown¹² here", "as shown"),
        ("It peaked in 2019.¹ Then", "It peaked in 2019"),
        ("It cost $40,² and more", "It cost $40"),
        ("called it ‘unsafe’¹ then", "unsafe"),
        ("as shown.¹ 150 people came", "150 people came"),
        ("¹Source: the census", "Source: the census"),
        ("Acme™ paint", "Acme"),
        ("20 m² and 10⁶ ants", "20 m2 and 10^6 ants"),
        ("1½ cups", "1 1/2 cups"),
        ("１０⁶ ants", "10⁶ ants"),
        ("10⁻³ g", "10^-3 g"),
        ("5€-10€", "10€"),
        ("5 €-10 €", "10 €"),
        ("5°-10°", "10°"),
        ("5 m²-10 m²", "10 m²"),
        ("5度-10度", "10度"),
        ("100万元-150万元", "150万元"),
        ("3月5日-4月6日", "4月6日"),
        ("气温为-5度", "-5度"),
        ("it fell by −15%", "-15%"),
        ("Discount-5.00", "-5.00"),
        ("Temp.-5°C", "-5°C"),
        ("기온-5도", "-5도"),
        ("2023年-5.2%", "-5.2%"),
        ("从5度到-10度", "-10度"),
        ("5 kg -10 kg", "-10 kg"),
        ("100元/月-200元/月", "200元/月"),
        ("10 บาท-20 บาท", "20 บาท"),
        ("5キロメートル-10キロメートル", "10キロメートル"),
        ("Specs:\n-RAM 16 GB", "RAM 16 GB"),
        ("0–½ inch", "½ inch"),
        ("profit—5% up", "—5% up"),
        ("1/4-1/2 cup", "1/2 cup"),
        ("room 5 11/12", "room 5"),
        ("- $150 each", "$150 each"),
        ("room 5 1/2/2020", "room 5"),
        ("open 7 24/7", "24/7"),
        ("2019，2020年", "2020年"),
        ("今天天气很好", "天气"),
        ("วันนี้อากาศดี", "อากาศ"),
    ] {
        assert!(has_quote(page, quote), "{quote:?} is in {page:?}");
    }
}

#[test]
fn a_quote_is_of_whole_words_and_whole_numbers() {
    for (page, quote) in [
        ("It costs 150 euros", "50 euros"),
        ("It costs 150 euros", "costs 15"),
        ("It costs 1,150 euros", "150 euros"),
        ("It costs 1.50 euros", "50 euros"),
        ("It costs 1.50 euros", "costs 1"),
        ("It costs 1.50 euros", "costs 1."),
        ("It is unsafe", "safe"),
        ("10⁶ m", "106 m"),
        ("10⁶ m", "10"),
        ("1½ cups", "11"),
        ("1½ cups", "2 cups"),
        ("add 1½ cups", "½ cups"),
        ("add 1½ cups", "add 1"),
        ("add 1 3/16 cups", "3/16 cups"),
        ("１½ cups", "11/2 cups"),
        ("１０⁶ ants", "106 ants"),
        ("１０⁶ ants", "6 ants"),
        ("10⁺⁶ ants", "6 ants"),
        ("dose is 10⁻³ g", "dose is 10"),
        ("dose is 10⁻³ g", "-3 g"),
        ("dose is 10⁻³ g", "3 g"),
        ("1 11/16 in", "11/16 in"),
        ("1-1/2 cups", "1/2 cups"),
        ("1.5e-3 g", "3 g"),
        ("气温为-5度", "5度"),
        ("2023年为-150万元", "150万元"),
        ("growth of 10–15%", "-15%"),
        ("profit—5% up", "-5% up"),
        ("5 kg-10 kg", "-10 kg"),
        ("5 度-10 度", "-10 度"),
        ("从5度到-10度", "10度"),
        ("5 kg -10 kg", "10 kg"),
        ("3 ¹⁄₂ cups", "1/2 cups"),
        ("-CHF 150", "150"),
        ("-EUR 150", "EUR 150"),
        ("-₩150", "150"),
        ("-US$150", "US$150"),
        ("-US$150", "$150"),
        ("-€ 150", "€ 150"),
        ("-€ 150", "150"),
        ("€-150", "150"),
        ("-.50 each", "50 each"),
        ("-.50 each", ".50 each"),
        ("a -$150 fee", "$150 fee"),
        ("a -$150 fee", "150 fee"),
        ("It is safer", "is safe"),
        ("It is un\u{ad}safe", "safe"),
        ("Il est sûr", "est s"),
        ("It is Safe", "safe"),
        ("价格是150元", "50元"),
        ("some text", ""),
        ("some text", " \n\u{200b}"),
        ("", "text"),
    ] {
        assert!(!has_quote(page, quote), "{quote:?} is not in {page:?}");
    }
}

#[test]
fn a_number_is_found_in_each_way_of_writing_it() {
    for (page, number) in [
        ("Total 1200", "1200"),
        ("Total $1,200.00", "1200"),
        ("Summe 1.200,00 €", "1200"),
        ("Total 1 200", "1200"),
        ("Total 1\u{202f}200,50", "1200.5"),
        ("CHF 1'200", "1200"),
        ("₹1,20,000", "120000"),
        ("only .50 left", "0.5"),
        ("1.200", "1200"),
        ("1.200", "1.2"),
        ("Refund 12.50", "-12.5"),
        ("It was 7.", "7"),
        ("１２円", "12"),
        ("2019，2020年", "2020"),
        ("2020\u{a0}150", "150"),
        ("May\u{a0}12\u{a0}2024", "12"),
        ("May\u{a0}12\u{a0}2024", "2024"),
        ("12,50\u{a0}100 g", "12.5"),
        ("12.50\u{a0}100.00", "100"),
        ("1,200\u{a0}500 ml", "1200"),
        ("0.125\u{a0}100", "100"),
        ("1\u{a0}200\u{a0}000", "1200000"),
    ] {
        assert!(has_number(page, number), "{number} is in {page:?}");
    }
    for (page, number) in [
        ("Total 1200", "200"),
        ("Total 1200", "120"),
        ("Total 1,200.00", "200"),
        ("Total 1,200.00", "1"),
        ("Total 1\u{a0}200", "200"),
        ("Total 12.50", "12"),
        ("Total 12.50", "50"),
        ("Total 12.50", "1250"),
        ("only .50 left", "5"),
        ("1.200.50", "1200.5"),
        ("1½ cups", "1"),
        ("2 150½ km", "2150"),
        ("none", "0"),
    ] {
        assert!(!has_number(page, number), "{number} is not in {page:?}");
    }
}

/// Words that are parts of each other, so that most substrings are no quotes.
fn random_words(count: usize, random: &mut fastrand::Rng) -> Vec<String> {
    let word = |_| (0..random.usize(1..4)).map(|_| random.char('a'..='c')).collect();
    (0..count).map(word).collect()
}

#[test]
fn the_index_of_a_long_page_agrees_with_a_search_word_by_word() {
    let mut random = fastrand::Rng::with_seed(3);
    let words = random_words(3_000, &mut random);
    let contract = Contract::<Report>::new().with_context(Given { page: words.join(" ") });
    let mut found = 0;
    for _ in 0..2_000 {
        let quote = random_words(random.usize(1..5), &mut random);
        let expected = words.windows(quote.len()).any(|window| window == quote);
        assert_eq!(contract.is(json!({ "quotes": [quote.join(" ")] }).to_string()), expected);
        found += usize::from(expected);
    }
    assert!((500..1_500).contains(&found), "{found}");
}

#[test]
fn a_quote_has_the_same_verdict_before_and_after_its_page_is_indexed() {
    const PIECES: [&str; 20] = [
        "a", "T", "M", "1", "0", "٣", " ", " ", "¹", "⁻", "™", "½", "—", "-", "，", "$", ".", "'",
        "天", "\u{301}",
    ];
    let mut random = fastrand::Rng::with_seed(5);
    let mut found = 0;
    for _ in 0..30 {
        let pieces: Vec<_> = (0..60).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
        // Only a long page gets an index, after its first few quotes.
        let short = Given { page: format!("page {}", pieces.concat()) };
        let long = Given { page: "filler\n".repeat(400) + &short.page };
        let scanned = Contract::<Report>::new().with_context(short);
        let indexed = Contract::<Report>::new().with_context(long);
        for _ in 0..150 {
            let start = random.usize(..pieces.len() - 8);
            let quote = pieces[start..start + random.usize(1..8)].concat();
            let json = json!({ "quotes": [quote] }).to_string();
            assert_eq!(indexed.is(&json), scanned.is(&json), "{quote:?} in {:?}", pieces.concat());
            found += usize::from(scanned.is(&json));
        }
    }
    assert!((1_000..4_000).contains(&found), "{found}");
}

#[test]
fn a_thousand_quotes_in_five_megabytes_are_within_the_default_limits() {
    let mut random = fastrand::Rng::with_seed(4);
    let word = |_| format!("w{}", random.u32(..20_000));
    let words: Vec<_> = (0..800_000).map(word).collect();
    let page = words.join(" ");
    assert!(page.len() > 5_000_000);
    let quotes: Vec<_> = words.chunks(800).map(|chunk| chunk[780..].join(" ")).collect();
    assert!(is_valid(&page, &json!({ "quotes": quotes })));
}

#[test]
fn the_work_for_a_quote_does_not_grow_with_the_marks_in_its_page() {
    let line = |index| format!("Study s{index} of Acme™ found no effect¹ at all.\n");
    let page = (0..10_000).map(line).collect();
    let quote = |index| format!("s{index} of Acme™ found no effect");
    let quotes: Vec<_> = (9_000..10_000).map(quote).collect();
    let mut limits = qv::Limits::default();
    limits.work = 2_000_000;
    let contract = Contract::<Report>::new().limits(limits).with_context(Given { page });
    assert!(contract.is(json!({ "quotes": quotes }).to_string()));
}

#[test]
fn a_failed_quote_says_how_much_matched_and_reveals_nothing() {
    let given = Given { page: "The gate opens at nine sharp".to_owned() };
    let json = r#"{"quotes": ["The gate opens at ten"]}"#;
    let found = Report::validate_json_with(json, &given).err().unwrap();
    let shown = serde_json::to_string(&found).unwrap();
    assert!(found[0].message.contains("first 4 of 5 words"), "{shown}");
    assert!(!shown.contains("nine") && !shown.contains("sharp"), "{shown}");
}

#[test]
fn a_quote_that_matches_inside_a_long_word_is_rejected_within_the_limits() {
    let given = Given { page: "a".repeat(200_000) };
    let json = json!({ "quotes": ["a".repeat(100_000)] }).to_string();
    assert_eq!(Report::validate_json_with(json, &given).err().unwrap()[0].keyword, "invariant");
}
