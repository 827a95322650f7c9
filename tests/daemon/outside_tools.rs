//! Other programs read every kind of file that we write, with no warning.

use std::fs::{self, File};

use afescan_client::{ColorMode, Gamma, PageInfo, Settings, Side};
use afescan_files::Format;
use afescan_test_support::daemon::binary;

use crate::helpers::*;

/// Loads each file, and its profile, with warnings as errors.
const PILLOW: &str = "
import io, sys
from PIL import Image, ImageCms
for name in sys.argv[1:]:
    image = Image.open(name)
    image.load()
    assert image.size == (40, 9), name
    if image.info.get('icc_profile'):
        ImageCms.ImageCmsProfile(io.BytesIO(image.info['icc_profile']))
";

/// The output of a shell `script`, which must succeed and say nothing on standard error.
#[track_caller]
fn quietly(bench: &Bench, script: &str) -> String {
    let output = bench.command("bash").args(["-euo", "pipefail", "-c", script]).output().unwrap();
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(output.status.success() && stderr.is_empty(), "{script}:\n{stdout}{stderr}");
    stdout.into_owned()
}

/// A folder with a page in each mode, depth and curve that `format` holds.
fn pages(format: Format) -> Bench {
    use ColorMode::{Color, Gray, Lineart};
    let bench = Bench::new();
    for (mode, depth) in [(Color, 8), (Color, 16), (Gray, 8), (Gray, 16), (Lineart, 1)] {
        // Their names differ in length, and so do the profiles' paddings.
        for gamma in [Gamma::Srgb, Gamma::Linear, Gamma::Power(2.2), Gamma::Power(0.45)] {
            // ExifTool leaves a row's padding out of the size that it expects, so there is none.
            let page = Settings::default().page_info(Side::Front);
            let page = PageInfo { width: 40, height: 9, mode, depth, gamma, ..page };
            if format.check(mode, depth).is_ok() {
                let rows: Vec<u8> = (0..page.bytes()).map(|index| (index * 37) as u8).collect();
                let file = File::create(bench.path(&format!("{mode}-{depth}-{gamma}.{format}")));
                afescan_files::encode(format, &page, rows.as_slice(), file.unwrap()).unwrap();
            }
        }
    }
    bench
}

/// Gives `format`'s files to the general readers, and each, as `$f`, to its `own` tools.
fn assert_read(format: Format, own: &str) -> Bench {
    let bench = pages(format);
    quietly(&bench, &format!("for f in *; do {own}; done >/dev/null"));
    // On the way to PNG, libpng judges any profile.
    quietly(&bench, "for f in *; do convert -regard-warnings $f png:-; done >/dev/null");
    quietly(&bench, &format!("{PYTHON} -W error -c \"{PILLOW}\" *"));
    if format != Format::Pnm {
        let verdicts = quietly(&bench, "LC_ALL=C exiftool -q -s3 -a -validate -warning -error *");
        assert_eq!(verdicts, "OK\n".repeat(bench.files().len()));
    }
    bench
}

#[test]
fn png() {
    assert_read(Format::Png, "pngcheck -q $f >&2; pngtopam $f");
}

#[test]
fn pnm() {
    assert_read(Format::Pnm, "pamvalidate <$f");
}

#[test]
fn jpeg() {
    assert_read(Format::Jpeg, "djpeg -strict $f");
}

#[test]
fn tiff_and_its_profiles() {
    let bench = assert_read(Format::Tiff, "tiffinfo -D $f");
    // Little CMS's own sRGB is the reference: the same samples must give the same Lab.
    quietly(&bench, "convert color-8-srgb.TIFF ours.icc");
    let lab = |profile: &str| -> Vec<f64> {
        let samples = "255 255 255\n255 0 0\n0 255 0\n0 0 255\n5 5 5\n200 60 40";
        let script = format!("transicc -n -t1 -i '{profile}' -o '*Lab' <<<'{samples}' 2>/dev/null");
        quietly(&bench, &script).split_whitespace().map(|it| it.parse().unwrap()).collect()
    };
    let (ours, theirs) = (lab("ours.icc"), lab("*sRGB"));
    assert_eq!(ours.len(), 18);
    assert!(ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 0.02), "{ours:?} {theirs:?}");
}

#[test]
fn manual_pages_and_completions() {
    let bench = Bench::new();
    for what in ["man", "completions"] {
        bench.afescan().env("SOURCE_DATE_EPOCH", "1709251199").text(&format!("generate {what} ."));
        bench.command(binary("afescand")).text(&format!("--generate {what} ."));
    }
    assert_eq!(quietly(&bench, "mandoc -T lint -W warning *.1 *.8"), "");
    quietly(&bench, "for f in *.1 *.8; do groff -man -ww -Tutf8 -z $f; done");
    let footer = quietly(&bench, "mandoc afescan.1 | tail -n 1");
    assert_mentions(&footer, &[quietly(&bench, "date -u -d @1709251199 +%F").trim()]);
    quietly(
        &bench,
        "for f in afescan afescand; do bash $f.bash; zsh -n _$f; fish -n $f.fish; done",
    );
}

#[test]
fn reports_traces_and_json() {
    let bench = Bench::new();
    let afescan = || bench.board(FLATBED, &["sim.trace=serial.vcd"]);
    for (index, command) in [
        "characterize --report chip.html",
        "calibrate --report report.html",
        "info",
        "scan -o page.png --height 1",
    ]
    .iter()
    .enumerate()
    {
        let json = afescan().bytes(&format!("--json {command}"));
        fs::write(bench.path(&format!("{index}.json")), json).unwrap();
    }
    bench.afescan().text(&format!("check {FLATBED} --timing clocks.vcd"));
    assert_eq!(quietly(&bench, "jq -r type *.json"), "object\n".repeat(4));
    quietly(&bench, "tidy -quiet -errors chip.html report.html");
    quietly(&bench, "for f in clocks serial; do sigrok-cli -I vcd -i $f.vcd --show; done");
}
