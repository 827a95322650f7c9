//! Picture files as people save them, written by ImageMagick, all lie on the glass alike.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use afescan::sim::Document;
use afescan_client::{ColorMode, Gamma, PageInfo, Settings, Side};
use afescan_files::Format;
use afescan_test_support::picture::{Picture, linear, mean};
use serde_json::json;
use tempfile::TempDir;

use crate::rig::Rig;

/// A JPEG segment whose Exif block says that the picture must be turned right to be upright.
const TURN_RIGHT: &[u8] =
    b"\xFF\xE1\0\x22Exif\0\0MM\0\x2A\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";

struct Studio(TempDir, Picture);

impl Studio {
    /// Its original has four blocks of colour, or of grey.
    fn new(is_gray: bool) -> Self {
        let levels = [[204, 51, 51], [51, 153, 51], [51, 51, 204], [255; 3]];
        let original = Picture::from_fn(64, 32, |x, y, channel| {
            f64::from(levels[x / 32 + y / 16 * 2][if is_gray { 1 } else { channel }]) / 255.0
        });
        let folder = TempDir::new().unwrap();
        original.save(&folder.path().join("original.png"));
        Self(folder, original)
    }

    /// The last of the `arguments` is the file to write, perhaps after a format and a colon.
    fn save(&self, arguments: &str) -> PathBuf {
        let mut convert = Command::new("convert");
        convert.current_dir(&self.0).arg("original.png").args(arguments.split(' '));
        assert!(convert.status().unwrap().success());
        self.0.path().join(arguments.rsplit([' ', ':']).next().unwrap())
    }

    /// Runs a shell `command` that writes the file that is its last word.
    fn make(&self, command: &str) -> PathBuf {
        let output =
            Command::new("sh").current_dir(&self.0).args(["-c", command]).output().unwrap();
        assert!(output.status.success(), "{command}: {output:?}");
        self.0.path().join(command.rsplit([' ', ':']).next().unwrap())
    }

    #[track_caller]
    fn assert_shows_the_original(&self, path: &Path) {
        let document = Document::open(path, None).unwrap();
        assert_eq!((document.width(), document.height()), (64, 32));
        let errors = (0..32 * 3).flat_map(|index| {
            let (y, channel, mut row) = (index / 3, index % 3, [0.0; 64]);
            document.row(y as i64, channel, &mut row);
            (0..64).map(move |x| (f64::from(row[x]) - linear(self.1.at(x, y, channel))).abs())
        });
        let error = mean(&errors.collect::<Vec<_>>());
        assert!(error < 0.01, "{}: {error}", path.display());
    }
}

#[test]
fn every_kind_of_file_shows_the_same_picture() {
    let colored = [
        "PNG8:palette.png",
        "PNG48:wide.png",
        "-transparent white -background black -alpha background PNG32:alpha.png",
        "-transparent white PNG64:wide-alpha.png",
        "-interlace PNG PNG24:interlaced.png",
        "-quality 95 -interlace JPEG progressive.jpg",
        "-quality 95 -colorspace CMYK cmyk.jpg",
        "-type TrueColor -depth 16 -compress LZW wide.tif",
        "-type TrueColor -compress Zip deflated.tif",
        "-type Palette palette.tif",
        "-colorspace CMYK cmyk.tif",
        "-type Palette -define tiff:endian=msb TIFF64:big-palette.tif",
        "-type TrueColor -depth 32 uint32.tif",
        "-type TrueColor -depth 4 nibbles.tif",
        "-type TrueColor -depth 16 -define quantum:format=floating-point half.tif",
        "-type TrueColor -depth 32 -define quantum:format=floating-point float.tif",
        "-type TrueColor -depth 64 -define quantum:format=floating-point double.tif",
        "-type TrueColor -depth 16 -define tiff:endian=msb -interlace plane planar.tif",
        "-type TrueColor -define tiff:tile-geometry=48x48 -interlace plane planar-tiles.tif",
        "-type TrueColor -define tiff:tile-geometry=48x16 -compress RLE tiles.tif",
        "-type TrueColor -define tiff:fill-order=lsb -compress LZW reversed.tif",
        "-type TrueColor -compress JPEG -quality 95 rgb-jpeg.tif",
        "-type TrueColor -colorspace YCbCr -compress JPEG -quality 95 ycbcr-jpeg.tif",
        "-quality 95 JPEG:misnamed.png",
    ];
    let gray = [
        "-type Grayscale gray.png",
        "-define png:color-type=0 -define png:bit-depth=16 wide.png",
        "-transparent white -define png:color-type=4 alpha.png",
        "-type Grayscale gray.jpg",
        "-type Grayscale gray.tif",
        "-type Grayscale -define quantum:polarity=min-is-white -negate ink.tif",
        "-transparent white -background black -alpha background -type GrayscaleAlpha alpha.tif",
    ];
    for (studio, kinds) in [(Studio::new(false), &colored[..]), (Studio::new(true), &gray)] {
        kinds.iter().for_each(|kind| studio.assert_shows_the_original(&studio.save(kind)));
    }
}

#[test]
fn a_picture_on_its_side_is_turned_upright() {
    let studio = Studio::new(false);
    let path = studio.save("-rotate 270 -quality 95 turned.jpg");
    let file = fs::read(&path).unwrap();
    fs::write(&path, [&file[..2], TURN_RIGHT, &file[2..]].concat()).unwrap();
    studio.assert_shows_the_original(&path);
    studio.assert_shows_the_original(
        &studio.save("-type TrueColor -rotate 270 -orient RightTop turned.tif"),
    );
}

#[test]
fn a_files_own_resolution_counts_unless_another_is_given() {
    let studio = Studio::new(false);
    for name in ["dense.png", "dense.jpg", "dense.tif"] {
        let path =
            studio.save(&format!("-type TrueColor -units PixelsPerInch -density 150 {name}"));
        assert_eq!(Document::open(&path, None).unwrap().dpi(), [150.0; 2], "{name}");
        assert_eq!(Document::open(&path, Some(72.0)).unwrap().dpi(), [72.0; 2]);
    }
    assert_eq!(
        Document::open(&studio.0.path().join("original.png"), None).unwrap().dpi(),
        [300.0; 2]
    );
}

#[test]
fn what_is_no_picture_or_too_large_is_refused_by_name() {
    let studio = Studio::new(false);
    let mut huge = fs::read(studio.save("huge.jpg")).unwrap();
    let frame = huge.windows(2).position(|marker| marker == [0xFF, 0xC0]).unwrap();
    huge[frame + 5..frame + 9].fill(0xF0);
    let cut = fs::read(studio.save("cut.png")).unwrap()[..60].to_vec();
    for (name, file, cause) in [
        ("huge.jpg", huge, "150 million"),
        ("cut.png", cut, "ends early"),
        ("notes.txt", b"hi".to_vec(), "not a PNG"),
    ] {
        let path = studio.0.path().join(name);
        fs::write(&path, file).unwrap();
        let error = Document::open(&path, None).err().unwrap().to_string();
        assert!(error.contains(name) && error.contains(cause), "{error}");
    }
}

/// Every reflectance of a page, colour by colour and row by row.
fn reflectances(document: &Document) -> Vec<f32> {
    let mut all = vec![0.0; 3 * document.width() * document.height()];
    for (index, row) in all.chunks_mut(document.width()).enumerate() {
        document.row((index % document.height()) as i64, index / document.height(), row);
    }
    all
}

fn read(path: &Path) -> Vec<f32> {
    reflectances(&Document::open(path, None).unwrap())
}

/// Checks a file's first pixel against sRGB `codes`.
#[track_caller]
fn assert_starts_with(path: &Path, codes: [u8; 3]) {
    let all = read(path);
    for (plane, code) in all.chunks(all.len() / 3).zip(codes) {
        let [low, high] = [-1.5, 1.5].map(|off| linear((f64::from(code) + off) / 255.0) as f32);
        assert!((low..high).contains(&plane[0]), "{}: {} for {code}", path.display(), plane[0]);
    }
}

#[test]
fn half_of_a_colour_lies_on_white_whichever_way_alpha_is_stored() {
    let studio = Studio::new(false);
    for kind in ["associated", "unassociated"] {
        for (paint, kind_of_colours, codes) in [
            ("200,60,40", "TrueColorAlpha", [227, 157, 147]),
            ("60,60,60", "GrayscaleAlpha", [157; 3]),
        ] {
            let path = studio.make(&format!(
                "convert -size 8x8 'xc:rgba({paint},0.5)' -type {kind_of_colours} \
                 -define tiff:alpha={kind} {kind}-{kind_of_colours}.tif"
            ));
            assert_starts_with(&path, codes);
        }
    }
}

#[test]
fn our_own_files_come_back_in_their_colours_under_any_curve() {
    let folder = TempDir::new().unwrap();
    let curves = [(Gamma::Linear, 1.0), (Gamma::Power(1.8), 1.8), (Gamma::Power(2.2), 2.2)];
    let colors = [(ColorMode::Color, [200, 60, 20]), (ColorMode::Gray, [20; 3])];
    for (format, depth) in [(Format::Png, 16), (Format::Tiff, 16), (Format::Jpeg, 8)] {
        for ((gamma, power), (mode, codes)) in curves.iter().flat_map(|&it| colors.map(|c| (it, c)))
        {
            // Eight linear bits cannot hold so dark a colour.
            let codes: [u8; 3] = if depth == 8 { codes.map(|code| code.max(140)) } else { codes };
            let page = Settings::default().page_info(Side::Front);
            let page = PageInfo { width: 8, height: 8, mode, depth, gamma, ..page };
            let sample = |&code: &u8| {
                let top = f64::from((1_u32 << depth) - 1);
                let sample = (linear(f64::from(code) / 255.0).powf(1.0 / power) * top).round();
                (sample as u16).to_le_bytes().into_iter().take(usize::from(depth / 8))
            };
            let pixel: Vec<u8> = codes[..page.channels()].iter().flat_map(sample).collect();
            let path = folder.path().join(format!("{mode}-{gamma}.{format}"));
            let file = fs::File::create(&path).unwrap();
            afescan_files::encode(format, &page, pixel.repeat(64).as_slice(), file).unwrap();
            assert_starts_with(&path, codes);
        }
    }
}

#[test]
fn the_colour_tags_of_other_programs_are_followed() {
    const ICC: &str = "/usr/share/color/icc";
    let studio = Studio::new(false);
    let paint = |color: &str| format!("convert -size 16x16 'xc:rgb({color})' -type TrueColor");
    // Little CMS converts to each profile: of version 2 and 4, with powers, tables and parameters.
    for (profile, file) in [
        ("colord/AdobeRGB1998.icc", "adobe.png"),
        ("colord/ProPhotoRGB.icc", "prophoto.tif"),
        ("colord/ECI-RGBv2.icc", "eci.tif"),
        ("colord/SwappedRedAndGreen.icc", "swapped.tif"),
        ("compatibleWithAdobeRGB1998.icc", "-quality 100 adobe.jpg"),
        ("LStar-RGB.icc", "lightness.tif"),
    ] {
        let start = paint("200,90,60");
        let command = format!("{start} -profile {ICC}/sRGB.icc -profile {ICC}/{profile} {file}");
        assert_starts_with(&studio.make(&command), [200, 90, 60]);
    }
    for profile in ["Gray.icc", "Gray-CIE_L.icc"] {
        let start = "convert -size 16x16 'xc:rgb(90,90,90)'";
        let command = format!("{start} -profile {ICC}/sRGB.icc -profile {ICC}/{profile} gray.tif");
        assert_starts_with(&studio.make(&command), [90; 3]);
    }
    // Adobe RGB (1998) by gAMA and cHRM alone, with the samples that the profile gave.
    let chunks = "convert adobe.png +profile '*' -green-primary 0.21,0.71 \
                  -define png:include-chunk=none,cHRM PNG48:chunks.png && \
                  exiftool -PNG:Gamma=2.19922 chunks.png";
    assert_starts_with(&studio.make(chunks), [200, 90, 60]);
    // sRGB's own gAMA stands for its curve, under which the darkest greys are far lighter.
    let dark = "ppmmake rgb:09/09/09 8 8 | pnmtopng -gamma=0.45455 > dark.png";
    assert_starts_with(&studio.make(dark), [9; 3]);
}

#[test]
fn every_fax_coding_gives_every_dot() {
    let studio = Studio::new(false);
    // Noise, shapes, and runs that are longer than any one code.
    let original = studio.make(
        "convert -seed 1 -size 301x30 xc: +noise Random '(' +clone -blur 0x2 -normalize ')' -append \
         -background white -extent 3001x70 -fill black -draw 'rectangle 0,62 3000,65' \
         -colorspace Gray -threshold 50% -type Bilevel -depth 1 dots.png",
    );
    studio.make("pngtopam dots.png | pamtotiff -none > dots.tif");
    let expected = read(&original);
    for options in [
        "-c none -f lsb2msb",
        "-c g3:1d",
        "-c g3:1d:fill -f lsb2msb -r 9",
        "-c g3:2d",
        "-c g3:2d:fill -r 9",
        "-c g4 -r 100000",
        "-c g4 -f lsb2msb -r 9",
        "-c g4 -t -w 1024 -l 32",
    ] {
        let path = studio.make(&format!("tiffcp {options} dots.tif fax.tif"));
        assert!(read(&path) == expected, "{options}");
    }
    let runs = "/usr/bin/python3 -c 'import sys, PIL.Image; PIL.Image.open(sys.argv[1])\
                .save(sys.argv[2], compression=\"tiff_ccitt\")' dots.png runs.tif";
    for command in [runs, "convert dots.png -compress Fax white-is-zero.tif"] {
        assert!(read(&studio.make(command)) == expected, "{command}");
    }
}

#[test]
fn a_tiff_with_subsampled_jpeg_strips_is_read() {
    let studio = Studio::new(false);
    studio.make("convert -size 45x37 'xc:rgb(200,60,40)' -type TrueColor -depth 8 plain.tif");
    let path = studio.make("tiffcp -c jpeg:95 -r 16 plain.tif subsampled.tif");
    assert_starts_with(&path, [200, 60, 40]);
    assert!(read(&path).chunks(45 * 37).all(|it| it.iter().all(|x| (x - it[0]).abs() < 0.01)));
}

#[test]
fn every_orientation_is_turned_as_imagemagick_turns_it() {
    let studio = Studio::new(false);
    for code in 1..=8 {
        studio.save("-type TrueColor -crop 50x20+0+0 +repage lying.tif");
        let lying = studio.make(&format!("tiffset -s 274 {code} lying.tif"));
        let upright = studio.make("convert lying.tif -auto-orient -strip PNG24:upright.png");
        assert!(read(&lying) == read(&upright), "{code}");
    }
}

#[test]
fn a_feeder_takes_every_page_of_a_tiff_but_its_thumbnail() {
    let studio = Studio::new(false);
    let greys = [180, 90, 0, 150, 210].map(|it| format!("'xc:gray({it})'")).join(" ");
    studio.make(&format!("convert -size 40x40 {greys} -units PixelsPerInch -density 100 all.tif"));
    let path = studio.make("tiffset -d 2 -s 254 1 all.tif");
    let document = format!("sim.document={}", path.display());
    for (source, expected) in [("adf-duplex", &[180, 90, 150, 210][..]), ("adf", &[180, 150])] {
        let rig = Rig::small("sim-ht82v48", &[&document, "sim.flaws=false"]);
        let area = json!({ "source": source, "mode": "gray", "width": 4, "height": 4 });
        let pages = rig.scan(&[area]).unwrap().pages;
        let levels: Vec<_> = pages.iter().map(|page| mean(&page.samples) * 255.0).collect();
        assert_eq!(levels.len(), expected.len(), "{source}: {levels:?}");
        let is_right = |(level, &code): (&f64, &i32)| (level - f64::from(code)).abs() < 2.0;
        assert!(levels.iter().zip(expected).all(is_right), "{source}: {levels:?}");
    }
}

#[test]
fn a_kind_that_cannot_be_read_is_named_with_the_way_out() {
    let studio = Studio::new(false);
    studio.save("-type TrueColor plain.tif");
    studio.save("plain.jpg");
    for (command, kind) in [
        ("convert plain.tif -colorspace Lab lab.tif", "a TIFF with CIELAB colours"),
        ("convert plain.tif -depth 12 deep.tif", "12-bit samples"),
        ("convert plain.tif -define quantum:format=signed signed.tif", "signed samples"),
        ("tiffcp -c lzma plain.tif lzma.tif", "LZMA compression"),
        ("tiffcp plain.tif lab.tif two.tif", "on page 2, it is a TIFF with CIELAB"),
        ("jpegtran -arithmetic plain.jpg > arithmetic.jpg", "an arithmetic-coded JPEG"),
    ] {
        let error = Document::open_all(&studio.make(command), None).err().unwrap().to_string();
        assert!(error.contains(kind) && error.ends_with("save it as PNG"), "{error}");
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused_and_no_damage_panics() {
    let studio = Studio::new(false);
    let mut random = fastrand::Rng::with_seed(1);
    for kind in [
        "-profile /usr/share/color/icc/colord/ECI-RGBv2.icc -type TrueColor tagged.tif",
        "-type Palette -compress LZW palette.tif",
        "-type TrueColor -define tiff:tile-geometry=48x16 -interlace plane -compress Zip tiles.tif",
        "-monochrome -compress Fax group3.tif",
        "-monochrome -compress Group4 group4.tif",
        "photo.jpg",
        "PNG8:palette.png",
    ] {
        let path = studio.save(kind);
        let whole = fs::read(&path).unwrap();
        fs::write(&path, &whole[..whole.len() / 2]).unwrap();
        assert!(Document::open(&path, None).is_err(), "{kind}");
        for _ in 0..150 {
            let mut file = whole.clone();
            file[random.usize(..whole.len())] ^= 1 << random.u8(..8);
            fs::write(&path, file).unwrap();
            if let Ok(document) = Document::open(&path, None) {
                let mut row = [0.0; 64];
                document.row(document.height() as i64 - 1, 2, &mut row);
                assert!(row.iter().all(|it| (0.0..=1.0).contains(it)), "{kind}");
            }
        }
    }
}
