package main

import "github.com/mmgrid/mmgrid/internal/api/request"

// examples holds the examples in each question's help. A test runs them all.
var examples = map[request.Kind]string{
	request.Info: `  mmgrid info ships.csv
  mmgrid info fleet --format json`,
	request.Within: `  mmgrid within ships.csv --box -74.05,40.68,-74,40.72
  mmgrid within ships.csv --circle -74.02,40.69,2km --at 2020-06-30T00:30:00Z --max-age 10m
  mmgrid within ships.csv --polygon zones.geojson --from -20m --count
  mmgrid within ships.csv --circle -74.02,40.69,500m --predict now --to +10m --plot soon.png`,
	request.Nearest: `  mmgrid nearest ships.csv --point -74.02,40.69 -k 5
  mmgrid nearest ships.csv --point -74.02,40.69 --tag-column kind --tag tug --predict +2m`,
	request.Pairs: `  mmgrid pairs ships.csv --distance 50m --max-age 5m
  mmgrid pairs ships.csv --distance 100m --from -30m --gap 30s
  mmgrid pairs ships.csv --distance 0.1nmi --predict now --to +10m`,
	request.Track: `  mmgrid track ships.csv --id 367000140
  mmgrid track ships.csv --id 367000140 --from "2020-06-30 00:10" --format geojson`,
	request.Visits: `  mmgrid visits ships.csv --circle -74.02,40.69,1km --min-dwell 15m
  mmgrid visits ships.csv --polygon zones.geojson --zone-name name`,
	request.Stays:     `  mmgrid stays ships.csv --distance 50m --min-dwell 20m`,
	request.Travelled: `  mmgrid travelled ships.csv --from -1h`,
	request.Search: `  mmgrid search ships.csv --text-column remark --words "engine failure"
  mmgrid search ships.csv --text-column remark --words "fog ice" --any --point -74.02,40.69 -k 3`,
}
