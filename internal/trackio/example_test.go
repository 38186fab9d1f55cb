package trackio_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

func ExampleRead() {
	const file = "Vehicle;Date;Latitude;Longitude\nbus 7;25.03.2024 08:00;41,15;-8,6125\nbus 7;25.03.2024 08:01;;\n"
	files, err := trackio.Read(context.Background(), strings.NewReader(file), "buses.csv", trackio.Options{}, func(b *write.Batch) error {
		for i, r := range b.Reports {
			fmt.Println(b.Name(i), r.Time, r.Point)
		}
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(files[0].First[0])
	// Output:
	// bus 7 2024-03-25T08:00:00Z {-8.6125 41.15}
	// buses.csv:3: the longitude is missing
}
