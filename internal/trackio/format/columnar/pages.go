package columnar

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const (
	// maxPage is above the 100 MB at which DuckDB ends a page. Most writers do at 1 MiB.
	maxPage = 128 << 20
	// maxOpenPages bounds a page and a dictionary of every column together.
	maxOpenPages = 512 << 20
)

var errLargePages = fmt.Errorf("its pages unpack to more than the limit of %d MiB each or %d MiB for all columns; write it with smaller row groups",
	maxPage>>20, maxOpenPages>>20)

// checkPages refuses a row group whose pages are too large, or larger than they say.
func (f *File) checkPages(group int, columns []int) error {
	var unpacker unpacker
	defer unpacker.close()
	var open int64
	for _, column := range columns {
		chunk := &f.file.Metadata().RowGroups[group].Columns[f.columns[column].Index()].MetaData
		start := chunk.DataPageOffset
		if chunk.DictionaryPageOffset != 0 {
			start = chunk.DictionaryPageOffset
		}
		largest, ok := f.checked[[2]int{group, column}]
		if !ok {
			var err error
			if largest, err = f.checkChunk(io.NewSectionReader(f.source, start, chunk.TotalCompressedSize), chunk.Codec, &unpacker); err != nil {
				return err
			}
			f.checked[[2]int{group, column}] = largest
		}
		if open += largest; open > maxOpenPages {
			return errLargePages
		}
	}
	return nil
}

// checkChunk returns the memory that reading a column takes.
func (f *File) checkChunk(chunk *io.SectionReader, codec format.CompressionCodec, u *unpacker) (int64, error) {
	const valueSize = 4 // of a decoded index into a dictionary
	var largest, dictionary int64
	r := bufio.NewReaderSize(chunk, 512)
	for decoder := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(r)); ; {
		if _, err := r.Peek(1); errors.Is(err, io.EOF) {
			return largest + dictionary, nil
		}
		var h format.PageHeader
		if err := decoder.Decode(&h); err != nil {
			return 0, damaged(err)
		}
		v2 := h.DataPageHeaderV2.V
		values := max(h.DataPageHeader.V.NumValues, v2.NumValues, h.DictionaryPageHeader.V.NumValues)
		size := max(int64(h.UncompressedPageSize), int64(h.CompressedPageSize), valueSize*int64(values))
		if size > maxPage {
			return 0, errLargePages
		}
		if err := f.charge(int64(max(h.UncompressedPageSize, 0))); err != nil {
			return 0, err
		}
		if h.Type == format.DictionaryPage {
			dictionary = max(dictionary, size)
		} else {
			largest = max(largest, size)
		}
		read, _ := chunk.Seek(0, io.SeekCurrent) // which cannot fail
		start, levels := read-int64(r.Buffered()), int64(v2.RepetitionLevelsByteLength)+int64(v2.DefinitionLevelsByteLength)
		if levels < 0 || levels > int64(h.CompressedPageSize) {
			return 0, damaged(errors.New("a page has no room for its levels"))
		}
		_, err := chunk.Seek(start+int64(h.CompressedPageSize), io.SeekStart)
		if r.Reset(chunk); err == nil && (!v2.IsCompressed.Valid || v2.IsCompressed.V) {
			err = u.check(io.NewSectionReader(chunk, start+levels, int64(h.CompressedPageSize)-levels), codec, int64(h.UncompressedPageSize))
		}
		if err != nil {
			return 0, damaged(err)
		}
	}
}

// An unpacker measures pages, which the library would unpack to any size.
type unpacker struct {
	gzip gzip.Reader
	zstd *zstd.Decoder
}

func (u *unpacker) check(page *io.SectionReader, codec format.CompressionCodec, claimed int64) (err error) {
	var unpacked io.Reader
	var size int64
	switch codec {
	case format.Gzip:
		unpacked, err = &u.gzip, u.gzip.Reset(page)
	case format.Brotli:
		unpacked = brotli.NewReader(page)
	case format.Zstd:
		if stated, ok := zstdSize(page); ok {
			size = stated
			break
		}
		if u.zstd == nil {
			u.zstd, _ = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxPage)) // the options are valid
		}
		unpacked, err = u.zstd, u.zstd.Reset(page)
	case format.Snappy:
		var head [5]byte // which states the size
		if n, _ := io.ReadFull(page, head[:]); n > 0 {
			n, err = snappy.DecodedLen(head[:n])
			size = int64(n)
		}
	default: // LZ4 cannot grow more than 255 times
	}
	if err == nil && unpacked != nil {
		size, err = io.CopyN(io.Discard, unpacked, claimed+1)
	}
	switch {
	case size > claimed:
		return errors.New("a page is larger than it says")
	case errors.Is(err, io.EOF):
		return nil
	}
	return err
}

// zstdSize returns the size of a page that is one frame and states it. A decoder holds a frame to that.
func zstdSize(page *io.SectionReader) (size int64, ok bool) {
	var head [zstd.HeaderMaxSize]byte
	var h zstd.Header
	n, _ := page.ReadAt(head[:], 0) // too few fail to decode
	if h.Decode(head[:n]) != nil || !h.HasFCS || h.Skippable || h.FrameContentSize > maxPage {
		return 0, false
	}
	// RFC 8878: a block's three bytes have a bit for the last, two for the type, and the size.
	const runOfOneByte, checksumSize = 1, 4
	at := int64(h.HeaderSize)
	for isLast := false; !isLast; {
		if n, _ := page.ReadAt(head[:3], at); n < 3 {
			return 0, false
		}
		block := int64(head[0]) | int64(head[1])<<8 | int64(head[2])<<16
		length := block >> 3
		if block>>1&3 == runOfOneByte {
			length = 1
		}
		at, isLast = at+3+length, block&1 == 1
	}
	if h.HasCheckSum {
		at += checksumSize
	}
	return int64(h.FrameContentSize), at == page.Size()
}

func (u *unpacker) close() {
	if u.zstd != nil {
		u.zstd.Close()
	}
}
