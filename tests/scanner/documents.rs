//! Picture files as people save them, written by ImageMagick, all lie on the glass alike.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use afescan::sim::Document;
use afescan_test_support::picture::{Picture, linear, mean};
use tempfile::TempDir;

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
        "-quality 95 JPEG:misnamed.png",
    ];
    let gray = [
        "-type Grayscale gray.png",
        "-define png:color-type=0 -define png:bit-depth=16 wide.png",
        "-transparent white -define png:color-type=4 alpha.png",
        "-type Grayscale gray.jpg",
        "-type Grayscale gray.tif",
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
        ("cut.png", cut, ""),
        ("notes.txt", b"hi".to_vec(), "not a PNG"),
    ] {
        let path = studio.0.path().join(name);
        fs::write(&path, file).unwrap();
        let error = Document::open(&path, None).err().unwrap().to_string();
        assert!(error.contains(name) && error.contains(cause), "{error}");
    }
}
