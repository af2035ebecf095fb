//! A figure as one page of PDF. It knows what figures hold: flat colours, clipped groups, outlined text and rasters.

use miniz_oxide::deflate::compress_to_vec_zlib;
use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, TextStr};
use resvg::tiny_skia::{self, PathSegment, Pixmap, Point, Transform};
use resvg::usvg::{Group, ImageKind, LineCap, LineJoin, Node, Paint, Path, Tree};

/// A figure's point is a screen's pixel, a 96th of an inch, and PDF counts in 72nds.
const SCALE: f32 = 0.75;
const COMPRESSION: u8 = 6;

struct Page {
    content: Content,
    rasters: Vec<Pixmap>,
}

pub(super) fn of(tree: &Tree, title: &str) -> Vec<u8> {
    let [width, height] = [tree.size().width(), tree.size().height()].map(|side| SCALE * side);
    let mut page = Page { content: Content::new(), rasters: Vec::new() };
    page.content.transform([SCALE, 0.0, 0.0, -SCALE, 0.0, height]);
    page.group(tree.root());

    let mut pdf = Pdf::new();
    let mut next = Ref::new(1);
    let [catalog, pages, sheet, content, information] = std::array::from_fn(|_| next.bump());
    let rasters =
        Vec::from_iter(page.rasters.iter().map(|pixels| embed(&mut pdf, [next.bump(), next.bump()], pixels)));
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([sheet]).count(1);
    pdf.document_info(information).title(TextStr(title));
    pdf.stream(content, &compress_to_vec_zlib(&page.content.finish(), COMPRESSION))
        .filter(Filter::FlateDecode);
    let mut sheet = pdf.page(sheet);
    sheet.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(content);
    let names = Vec::from_iter((0..rasters.len()).map(raster_name));
    sheet.resources().x_objects().pairs(names.iter().map(|name| Name(name.as_bytes())).zip(rasters));
    sheet.finish();
    pdf.finish()
}

fn raster_name(index: usize) -> String {
    format!("raster{index}")
}

/// PDF keeps the colours and the opacity as two images.
fn embed(pdf: &mut Pdf, [colours, opacity]: [Ref; 2], pixels: &Pixmap) -> Ref {
    let straight = || pixels.pixels().iter().map(|pixel| pixel.demultiply());
    let rgb = Vec::from_iter(straight().flat_map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]));
    for (id, bytes) in [(colours, rgb), (opacity, straight().map(|pixel| pixel.alpha()).collect())] {
        let compressed = compress_to_vec_zlib(&bytes, COMPRESSION);
        let mut image = pdf.image_xobject(id, &compressed);
        image.filter(Filter::FlateDecode);
        image.width(pixels.width() as i32).height(pixels.height() as i32).bits_per_component(8);
        if id == colours {
            image.s_mask(opacity).color_space().device_rgb();
        } else {
            image.color_space().device_gray();
        }
    }
    colours
}

fn rgb(paint: &Paint) -> [f32; 3] {
    let Paint::Color(colour) = paint else { return [0.0; 3] };
    [colour.red, colour.green, colour.blue].map(|part| f32::from(part) / 255.0)
}

impl Page {
    fn group(&mut self, group: &Group) {
        let Transform { sx, ky, kx, sy, tx, ty } = group.transform();
        self.content.save_state().transform([sx, ky, kx, sy, tx, ty]);
        for frame in group.clip_path().iter().flat_map(|clip| clip.root().children()) {
            if let Node::Path(frame) = frame {
                self.outline(frame.data());
                self.content.clip_nonzero().end_path();
            }
        }
        for node in group.children() {
            match node {
                Node::Group(inner) => self.group(inner),
                Node::Text(text) => self.group(text.flattened()),
                Node::Path(path) => self.path(path),
                Node::Image(image) => {
                    let ImageKind::PNG(png) = image.kind() else { continue };
                    let [width, height] = [image.size().width(), image.size().height()];
                    self.content.save_state().transform([width, 0.0, 0.0, -height, 0.0, height]);
                    self.content.x_object(Name(raster_name(self.rasters.len()).as_bytes())).restore_state();
                    self.rasters.push(Pixmap::decode_png(png).expect("a raster has just been encoded"));
                }
            }
        }
        self.content.restore_state();
    }

    fn path(&mut self, path: &Path) {
        if let Some(fill) = path.fill() {
            let [red, green, blue] = rgb(fill.paint());
            self.content.set_fill_rgb(red, green, blue);
            self.outline(path.data());
            self.content.fill_nonzero();
        }
        if let Some(stroke) = path.stroke() {
            let [red, green, blue] = rgb(stroke.paint());
            let has_round_caps = stroke.linecap() == LineCap::Round;
            let has_round_joins = stroke.linejoin() == LineJoin::Round;
            self.content
                .set_stroke_rgb(red, green, blue)
                .set_line_width(stroke.width().get())
                .set_line_cap(if has_round_caps { LineCapStyle::RoundCap } else { LineCapStyle::ButtCap })
                .set_line_join(if has_round_joins {
                    LineJoinStyle::RoundJoin
                } else {
                    LineJoinStyle::MiterJoin
                })
                .set_dash_pattern(stroke.dasharray().unwrap_or_default().iter().copied(), 0.0);
            self.outline(path.data());
            self.content.stroke();
        }
    }

    fn outline(&mut self, path: &tiny_skia::Path) {
        let mut last = Point::zero();
        for segment in path.segments() {
            match segment {
                PathSegment::MoveTo(end) => self.content.move_to(end.x, end.y),
                PathSegment::LineTo(end) => self.content.line_to(end.x, end.y),
                PathSegment::CubicTo(a, b, end) => self.content.cubic_to(a.x, a.y, b.x, b.y, end.x, end.y),
                PathSegment::QuadTo(control, end) => {
                    // PDF has only cubics, whose controls lie two thirds of the way from each end to this one.
                    let [[ax, ay], [bx, by]] = [last, end]
                        .map(|from| [(from.x + 2.0 * control.x) / 3.0, (from.y + 2.0 * control.y) / 3.0]);
                    self.content.cubic_to(ax, ay, bx, by, end.x, end.y)
                }
                PathSegment::Close => self.content.close_path(),
            };
            if let PathSegment::MoveTo(end)
            | PathSegment::LineTo(end)
            | PathSegment::QuadTo(_, end)
            | PathSegment::CubicTo(.., end) = segment
            {
                last = end;
            }
        }
    }
}
