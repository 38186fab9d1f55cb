package pages

// A Chain is the pages of a list that has no bound. The zero value has none.
type Chain []*Page

// Resize creates or frees pages at the end, until the chain just holds so many entries.
func (c *Chain) Resize(b *Buffer, entries, perPage int) {
	want := (entries + perPage - 1) / perPage
	for len(*c) < want {
		p := new(Page)
		b.Create(p)
		*c = append(*c, p)
	}
	for _, p := range (*c)[want:] {
		b.Free(p)
	}
	*c = (*c)[:want]
}

// Read reads every page.
func (c *Chain) Read(b *Buffer) {
	for _, p := range *c {
		b.Read(p)
	}
}

// Rewrite resizes the chain and writes every page.
func (c *Chain) Rewrite(b *Buffer, entries, perPage int) {
	c.Resize(b, entries, perPage)
	for _, p := range *c {
		b.Write(p)
	}
}
