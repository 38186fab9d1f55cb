package engine_test

import (
	"fmt"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func ExampleView_Notes() {
	e := openYard()
	defer e.Close()
	err := e.AddNotes(
		engine.Note{ID: 7, Time: 1000, Point: geo.Point{X: 100, Y: 500}, Text: "Harsh braking"},
		engine.Note{ID: 7, Time: 2000, Point: geo.Point{X: 200, Y: 500}, Text: "harsh cornering"},
		engine.Note{ID: 8, Time: 3000, Point: geo.Point{X: 900, Y: 500}, Text: "harsh braking"},
	)
	if err != nil {
		panic(err)
	}
	west := geo.Box{Max: geo.Point{X: 500, Y: 1000}}
	for note, err := range e.During(0, 5000).In(west).Notes(engine.Search{Words: "braking harsh", All: true}) {
		if err != nil {
			panic(err)
		}
		fmt.Println(note.ID, note.Text)
	}
	// Output: 7 Harsh braking
}

func ExampleView_BestNotes() {
	e := openYard()
	defer e.Close()
	err := e.AddNotes(
		engine.Note{ID: 7, Point: geo.Point{X: 100, Y: 500}, Text: "ice"},
		engine.Note{ID: 8, Point: geo.Point{X: 400, Y: 500}, Text: "ice"},
		engine.Note{ID: 9, Point: geo.Point{X: 500, Y: 500}, Text: "fog"},
	)
	if err != nil {
		panic(err)
	}
	near := engine.Ranking{Point: geo.Point{X: 500, Y: 500}, HalfDistance: 100}
	matches, err := e.Now().BestNotes(nil, engine.Search{Words: "ice"}, near, 5)
	if err != nil {
		panic(err)
	}
	for _, m := range matches {
		fmt.Printf("%d %s %.2f\n", m.ID, m.Text, m.Score)
	}
	// Output:
	// 8 ice 0.50
	// 7 ice 0.20
}
