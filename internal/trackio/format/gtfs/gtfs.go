// Package gtfs reads the vehicle positions of GTFS-realtime feeds, in protocol buffers.
//
// It decodes an entity at a time, so a file may hold any number of feeds, one after the other.
package gtfs

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"regexp"
	"strconv"

	"github.com/MobilityData/gtfs-realtime-bindings/golang/gtfs"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// Format is GTFS-realtime.
var Format = format.Format{Name: "GTFS-realtime", Starts: starts, Read: read}

// The fields of a feed.
const headerField, entityField = 1, 2

const maxEntityBytes = 16 << 20

var version = regexp.MustCompile(`^\n[\x01-\x08]\d`)

// starts looks for a header that begins with a version.
func starts(head []byte) bool {
	rest, found := bytes.CutPrefix(head, protowire.AppendTag(nil, headerField, protowire.BytesType))
	_, n := protowire.ConsumeVarint(rest)
	return found && n > 0 && version.Match(rest[n:])
}

var columns = []string{
	"id", "time", "lon", "lat", "speed", "bearing", "label", "license_plate", "trip_id", "route_id", "direction_id", "stop_id", "current_status", "occupancy_status",
}

func read(in *format.Input, out *format.Writer) error {
	out.Columns, out.SpeedUnit = columns, vocab.MetresPerSecond
	out.Settle()
	var (
		header             gtfs.FeedHeader
		entity             gtfs.FeedEntity
		entities, vehicles int64
	)
	for decoder := (proto.UnmarshalOptions{AllowPartial: true, DiscardUnknown: true}); ; {
		number, body, err := nextField(in, entities+1)
		switch {
		case errors.Is(err, io.EOF) && entities == 0:
			return format.ErrEmptyFeed
		case errors.Is(err, io.EOF) && vehicles == 0:
			return format.NotTraceError("it is a GTFS-realtime feed of trip updates or alerts; use the agency's feed of vehicle positions")
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
		case number == headerField && decoder.Unmarshal(body, &header) != nil:
			err = format.LineError{Line: entities + 1, Cause: "a feed's header is damaged"}
		case number != entityField:
		case decoder.Unmarshal(body, &entity) != nil:
			entities, vehicles = entities+1, vehicles+1
			err = out.Reject(entities, format.Malformed, "the entity is damaged")
		default:
			if entities++; entity.GetIsDeleted() || entity.GetVehicle() != nil {
				vehicles++
				err = write(out, entities, &entity, header.GetTimestamp())
			}
		}
		if err != nil {
			return err
		}
	}
}

// nextField returns the next field of a feed, all of which are messages. It returns io.EOF only between two.
func nextField(in *format.Input, entity int64) (protowire.Number, []byte, error) {
	tag, err := binary.ReadUvarint(in.Stream)
	if err != nil {
		return 0, nil, err
	}
	number, kind := protowire.DecodeTag(tag)
	size, err := binary.ReadUvarint(in.Stream)
	if err == nil && (kind != protowire.BytesType || size > maxEntityBytes) {
		return 0, nil, format.LineError{Line: entity, Cause: "the feed is damaged, or an entity is over the limit of 16 MiB"}
	}
	var body []byte
	if err == nil {
		body, err = io.ReadAll(io.LimitReader(in.Stream, int64(size)))
	}
	if errors.Is(err, io.EOF) || err == nil && uint64(len(body)) < size {
		err = io.ErrUnexpectedEOF
	}
	return number, body, err
}

func write(out *format.Writer, number int64, entity *gtfs.FeedEntity, feedTime uint64) error {
	v := entity.GetVehicle()
	p, vehicle, trip := v.GetPosition(), v.GetVehicle(), v.GetTrip()
	switch {
	case entity.GetIsDeleted():
		return nil
	case p == nil:
		return out.Reject(number, format.NoPosition, "the vehicle has no position")
	}
	// A float is written with the fewest digits that give it back, which are those that the agency had.
	float := func(v *float32) []byte {
		return optional(v, func(v float32) string { return strconv.FormatFloat(float64(v), 'f', -1, 32) })
	}
	var when, direction []byte
	if t := cmp.Or(v.GetTimestamp(), feedTime); t != 0 {
		when = strconv.AppendUint(nil, t, 10)
	}
	if trip != nil && trip.DirectionId != nil {
		direction = strconv.AppendUint(nil, uint64(trip.GetDirectionId()), 10)
	}
	return out.Row(number, []byte(cmp.Or(vehicle.GetId(), vehicle.GetLabel(), vehicle.GetLicensePlate(), entity.GetId())), when,
		float(p.Longitude), float(p.Latitude), float(p.Speed), float(p.Bearing),
		[]byte(vehicle.GetLabel()), []byte(vehicle.GetLicensePlate()), []byte(trip.GetTripId()), []byte(trip.GetRouteId()), direction, []byte(v.GetStopId()),
		optional(v.CurrentStatus, gtfs.VehiclePosition_VehicleStopStatus.String), optional(v.OccupancyStatus, gtfs.VehiclePosition_OccupancyStatus.String))
}

func optional[T any](v *T, spell func(T) string) []byte {
	if v == nil {
		return nil
	}
	return []byte(spell(*v))
}
