package trackio

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
)

const (
	// maxLayers allows for a compressed file in an archive in an archive.
	maxLayers = 4
	// maxZstdWindow is what the zstd program decodes without being asked for more.
	maxZstdWindow = 128 << 20
	// sniffSize reaches past the mark of a tar file.
	sniffSize = 1024

	gzipMagic = "\x1f\x8b"
	zstdMagic = "\x28\xb5\x2f\xfd"
)

// unpack reads in as what its first bytes say it is.
func (s *session) unpack(in input) error {
	if len(in.layers) > maxLayers {
		return fmt.Errorf("%s: it is packed in more than the limit of %d layers; unpack it", in.name, maxLayers)
	}
	buffered := bufio.NewReader(&stickyReader{r: in.Reader})
	head, err := sniff(buffered)
	if err != nil && !errors.Is(err, io.EOF) {
		return readError(in.name, err)
	}
	in.Reader = buffered
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts(gzipMagic):
		r, err := gzip.NewReader(buffered)
		if err != nil {
			return readError(in.name, err)
		}
		r.Multistream(false)
		return s.unpack(in.inside("gzip", &gzipMembers{member: r, packed: buffered}))
	case starts(zstdMagic) || starts("\x50\x2a\x4d\x18"):
		r, err := zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		if err != nil {
			return readError(in.name, err)
		}
		defer r.Close()
		return s.unpack(in.inside("zstd", r))
	case starts("BZh") && bytes.Contains(head, []byte("1AY&SY")):
		return s.unpack(in.inside("bzip2", bzip2.NewReader(buffered)))
	case starts("PK\x03\x04") || starts("PK\x05\x06"):
		return s.withWhole(in, s.readZip)
	case len(head) > 262 && string(head[257:262]) == "ustar" && bytes.Contains(head[:257], []byte{0}):
		return s.readGroup(in.name, func() error { return s.readTar(in) })
	}
	if f := findFormat(func(f *format.Format) bool { return f.Magic != "" && starts(f.Magic) }); f != nil {
		return s.withWhole(in, func(in input) error { return s.readWhole(in, f) })
	}
	in.Reader = &meter{buffered, s.charge}
	return s.readText(in, head)
}

// sniff returns the first bytes of r, and waits for no more than tell its format:
// for text, the first line. It returns the same however they arrive.
func sniff(r *bufio.Reader) (head []byte, err error) {
	const longestMagic = 4 // of those that follow
	for size := longestMagic; ; size++ {
		if head, err = r.Peek(size); err != nil || size == sniffSize {
			return head, err
		}
		isMarked := size == longestMagic && slices.ContainsFunc([]string{gzipMagic, zstdMagic, "\xff\xfe", "\xfe\xff"},
			func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) })
		// A tar file starts with a name and a NUL. A line of JSON may lack its end.
		last := head[size-1]
		isLine := (last == '\n' || last == '\r' || bytes.HasPrefix(head, []byte(`{"`))) && bytes.IndexByte(head, 0) < 0
		if isMarked || isLine {
			return head, nil
		}
	}
}

// gzipMembers reads the members of a gzip stream. Left to do so itself, a
// gzip.Reader holds the end of each back until the next has begun.
type gzipMembers struct {
	member *gzip.Reader
	packed *bufio.Reader
	ended  bool
}

func (g *gzipMembers) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil && len(p) > 0 {
		if g.ended {
			if err := g.member.Reset(g.packed); err != nil {
				return 0, err
			}
			g.member.Multistream(false)
		}
		n, err = g.member.Read(p)
		if g.ended = errors.Is(err, io.EOF); g.ended {
			err = nil
		}
	}
	return n, err
}

func (in input) inside(layer string, r io.Reader) input {
	return input{Reader: r, name: in.name, layers: append(slices.Clip(in.layers), layer), listed: in.listed}
}

func (in input) member(layer, name string, r io.Reader) input {
	member := in.inside(layer, r)
	member.name, member.listed = in.name+"/"+name, true
	return member
}

// withWhole calls read with in.whole set, spooling a stream to get it.
func (s *session) withWhole(in input, read func(input) error) error {
	if in.whole == nil {
		var sp spool
		defer sp.close()
		if _, err := io.Copy(&sp, &meter{in, s.charge}); err != nil {
			return readError(in.name, err)
		}
		in.whole = sp.contents()
	}
	return s.readGroup(in.name, func() error { return read(in) })
}

func (s *session) readZip(in input) error {
	archive, err := zip.NewReader(in.whole, in.whole.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is extracted
		return readError(in.name, err)
	}
	has := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == name })
	}
	if f := findFormat(func(f *format.Format) bool { return f.Member != "" && has(f.Member) }); f != nil {
		return s.readWhole(in, f)
	}
	for _, f := range archive.File {
		if strings.HasSuffix(f.Name, "/") || isAside(f.Name) {
			continue
		}
		const encrypted = 1
		r, err := f.Open()
		if errors.Is(err, zip.ErrAlgorithm) || f.Flags&encrypted != 0 {
			return fmt.Errorf("%s/%s: it is encrypted, or compressed by a rare method; unpack it first", in.name, f.Name)
		}
		if err != nil {
			return readError(in.name, err)
		}
		if err := errors.Join(s.read(in.member("zip", f.Name, r)), r.Close()); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) readTar(in input) error {
	archive := tar.NewReader(in)
	for {
		h, err := archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return readError(in.name, err)
		case h.Typeflag != tar.TypeReg || isAside(h.Name):
			err = s.charge(h.Size + 512) // skipping is work too
		default:
			err = s.read(in.member("tar", h.Name, archive))
		}
		if err != nil {
			return err
		}
	}
}

func readError(name string, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, zip.ErrFormat) {
		return fmt.Errorf("%s: it is damaged or cut short (%w); fetch it again", name, err)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// A stickyReader repeats its first error. Peeking consumes an error, and not
// every decompressor would give it again.
type stickyReader struct {
	r   io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.r.Read(p)
	}
	return n, s.err
}
