package trackio

import (
	"testing"
)

// The headers and spellings are the publishers'. The rows are made up.
var published = []example{
	{
		about: "NOAA up to 2024",
		file: `MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName,IMO,CallSign,VesselType,Status,Length,Width,Draft,Cargo,TransceiverClass
367000001,2017-02-01T20:05:07,42.35,-71.04,10.0,-60.6,511.0,"MARY, TOO",IMO1234567,WXY1,70,under way using engine,20,5,2,70,A
367000002,2017-02-01T20:05:08,42.36,-71.05,102.3,360.0,95.0,6" GUN,,,,,,,,,B
367000003,2017-02-01T20:05:09,42.37,-71.06,-0.1,-49.6,511.0,,,,,,,,,,B
367000004,2017-02-01T20:05:09,91.0,181.0,0,0,511.0,,,,,,,,,,B
`,
		rows:     "367000001 2017-02-01T20:05:07Z -71.04 42.35 5.144/349\n367000002 2017-02-01T20:05:08Z -71.05 42.36\n367000003 2017-02-01T20:05:09Z -71.06 42.37",
		rejected: 1, says: "f.csv:5: the position is not available",
	},
	{
		about: "NOAA from 2025",
		file: `mmsi,base_date_time,longitude,latitude,sog,cog,heading,vessel_name,imo,call_sign,vessel_type,status,length,width,draft,cargo,transceiver
367000001,2025-01-01 00:00:02,-71.04,42.35,0.0,,,MARY,,WXY1,70,0,20,5,2,70,A
`,
		rows: "367000001 2025-01-01T00:00:02Z -71.04 42.35 0/?",
	},
	{
		about: "Danish Maritime Authority, on a day that could be a month",
		file: `# Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,ROT,SOG,COG,Heading,IMO,Callsign,Name,Ship type,Cargo type,Width,Length,Type of position fixing device,Draught,Destination,ETA,Data source type,A,B,C,D
01/06/2023 00:00:00,Class A,219000001,56.8,9.01,Under way using engine,,1.0,3.1,256,Unknown,Unknown,,Undefined,,,,Undefined,,Unknown,13/06/2023 15:00:00,AIS,,,,
01/06/2023 00:00:01,Base Station,2190001,55.000000,10.000000,Unknown value,,,,,Unknown,Unknown,,Undefined,,,,Surveyed,,Unknown,,AIS,,,,
01/06/2023 00:00:01,Class B,219000002,91.000000,0.000000,Unknown value,,,,,Unknown,Unknown,,Undefined,,,,Undefined,,Unknown,,AIS,,,,
`,
		rows: "219000001 2023-06-01T00:00:00Z 9.01 56.8 0.5144/3.1\n2190001 2023-06-01T00:00:01Z 10 55", rejected: 1,
	},
	{
		about: "Danish Maritime Authority, without a header",
		file:  "01/06/2015 00:00:00;Class A;265000001;56,04;12,68;Under way using engine;0,0;10,0;355,0;66;Unknown;;;Undefined;;;;Undefined;4,2;;;AIS\r\n",
		rows:  "265000001 2015-06-01T00:00:00Z 12.68 56.04 5.144/355",
	},
	{
		about: "Norwegian AIS",
		file:  "mmsi;imo_nr;length;date_time_utc;lon;lat;sog;cog;true_heading;nav_status;message_nr\n257000001;9000001;80;2020-01-02 03:04:05;5.3;60.4;10;12.5;511;0;1\n",
		flags: "tz=Europe/Oslo", rows: "257000001 2020-01-02T03:04:05Z 5.3 60.4 5.144/12.5",
	},
	{
		about: "Brest AIS",
		file:  "sourcemmsi,navigationalstatus,rateofturn,speedoverground,courseoverground,trueheading,lon,lat,t\n245000001,0,0,0.1,13.1,36,-4.46,48.38,1443650402\n",
		rows:  "245000001 2015-09-30T22:00:02Z -4.46 48.38 0.05144/13.1",
	},
	{
		about: "Solent AIS",
		file:  "Time,MMSI,Latitude_degrees,Longitude_degrees,COG_degrees,SOG_knots\n2016-01-12 13:02:11.218,235000001,50.77,-1.09,157.8,10\n",
		rows:  "235000001 2016-01-12T13:02:11.218Z -1.09 50.77 5.144/157.8",
	},
	{
		about: "Digitraffic, whose timestamp is the second of the minute",
		file: `{"type":"FeatureCollection","dataUpdatedTime":"2024-03-25T08:01:00Z","features":[{"mmsi":230000001,"type":"Feature",
"geometry":{"type":"Point","coordinates":[24.9,60.1]},"properties":{"mmsi":230000001,"sog":10,"cog":360,"heading":511,"timestamp":30,"timestampExternal":1711353630000}}]}`,
		rows: "230000001 2024-03-25T08:00:30Z 24.9 60.1 5.144/?",
	},
	{
		about: "GTFS-realtime as columns",
		file: `id,trip_id,route_id,direction_id,start_time,start_date,latitude,longitude,bearing,speed,stop_id,timestamp,vehicle_id,vehicle_label
e1,t1,7,0,07:45:00,20240325,39.81,-104.97,90,5.5,17,1711353600,44B8,6671
`,
		rows: "44B8 2024-03-25T08:00:00Z -104.97 39.81 5.5/90",
	},
	{
		about: "GTFS-realtime as flattened paths",
		file: `id,header.timestamp,vehicle.trip.trip_id,vehicle.trip.start_time,vehicle.position.latitude,vehicle.position.longitude,vehicle.timestamp,vehicle.vehicle.id,vehicle.vehicle.label
e1,1711353660,t1,07:45:00,39.81,-104.97,1711353600,y12,12
`,
		rows: "y12 2024-03-25T08:00:00Z -104.97 39.81",
	},
	{
		about: "GTFS-realtime as JSON, a feed on each line",
		file: `{"header":{"gtfsRealtimeVersion":"2.0","timestamp":"1711353660"},"entity":[{"id":"1","vehicle":{"trip":{"tripId":"t1","startDate":"20240325"},"position":{"latitude":42.3,"longitude":-71.1},"timestamp":"1711353600","vehicle":{"id":"y12"},"multiCarriageDetails":[{"label":"a"}]}},{"id":"2","tripUpdate":{"stopTimeUpdate":[{"stopId":"1"},{"stopId":"2"}]}}]}
{"header":{"timestamp":"1711353690"},"entity":[]}
{"header":{"timestamp":"1711353720"},"entity":[{"id":"1","vehicle":{"position":{"latitude":42.4,"longitude":-71.2,"bearing":45,"speed":3},"timestamp":"1711353700","vehicle":{"id":"y12"}}}]}
`,
		rows: "y12 2024-03-25T08:00:00Z -71.1 42.3\ny12 2024-03-25T08:01:40Z -71.2 42.4 3/45", rejected: 1,
	},
	{
		about: "New York buses from SIRI",
		file: `RecordedAtTime,DirectionRef,PublishedLineName,OriginName,OriginLat,OriginLong,DestinationName,DestinationLat,DestinationLong,VehicleRef,VehicleLocation.Latitude,VehicleLocation.Longitude,NextStopPointName,ArrivalProximityText,DistanceFromStop,ExpectedArrivalTime,ScheduledArrivalTime
2017-06-01 00:03:34,0,B8,4 AV,40.61,-74.03,BROWNSVILLE,40.65,-73.9,NYCT_430,40.63,-73.96,FOSTER AV,approaching,76,2017-06-01 00:03:59,24:06:14
`,
		flags: "tz=America/New_York", rows: "NYCT_430 2017-06-01T04:03:34Z -73.96 40.63",
	},
	{
		about: "BusTime",
		file:  `{"bustime-response":{"vehicle":[{"vid":"8101","tmstmp":"20240325 08:00","lat":"41.88","lon":"-87.62","hdg":"358","pid":954,"rt":"20","spd":10,"tatripid":"1"}]}}`,
		rows:  "8101 2024-03-25T08:00:00Z -87.62 41.88 4.47/358", says: "--tz",
	},
	{
		about: "Dublin buses",
		file:  "1356998403000000,747,0,07470001,2012-12-31,3493,SL,0,-6.23,53.42,-709,747006,40040,7411,0\n",
		rows:  "40040 2013-01-01T00:00:03Z -6.23 53.42",
	},
	{
		about: "OpenSky state vectors",
		file: `time,icao24,lat,lon,velocity,heading,vertrate,callsign,onground,alert,spi,squawk,baroaltitude,geoaltitude,lastposupdate,lastcontact
1656331200,3003e5,51.090475825940146,7.54730224609375,194.26375447899966,135.64374571417537,13.3,ABC27NM ,False,False,False,2556,5753.1,5951.22,1656331198.94,1656331200.0
1656331200,400001,,,,,,,False,False,False,,,,,1656331199.5
1656331210,008001,-26.1,28.2,,,,,True,False,False,,,,1656331209.1,1656331209.5
`,
		rows: "3003e5 2022-06-27T11:59:58.94Z 7.547302 51.09048 194.3/135.6\n008001 2022-06-27T12:00:09.1Z 28.2 -26.1", rejected: 1,
	},
	{
		about: "OpenSky's web service",
		file: `{"time":1711353610,"states":[["4b1801","SWR1    ","Switzerland",1711353600,1711353609,8.55,47.45,900.5,false,80.5,275.1,0,null,950,"1000",false,0],
["4b1802","","Switzerland",null,1711353609,null,null,null,true,0,0,null,[1,2],null,null,false,0]]}`,
		rows: "4b1801 2024-03-25T08:00:00Z 8.55 47.45 80.5/275.1", rejected: 1,
	},
	{
		about: "the traffic library, in knots",
		file:  "timestamp,icao24,latitude,longitude,groundspeed,track,vertical_rate,callsign\n2022-03-31 22:00:00+00:00,4bcc01,52.13,11.33,100.0,299.9,,THY2\n",
		rows:  "4bcc01 2022-03-31T22:00:00Z 11.33 52.13 51.44/299.9",
	},
	{
		about: "ADS-B Exchange snapshot",
		file: `{ "now" : 1711353600.0,
  "messages" : 12,
  "aircraft" : [
{"hex":"a00001","type":"adsb_icao","flight":"N1  ","r":"N1","t":"C172","alt_baro":"ground","gs":100,"track":90.5,"lat":33.1,"lon":-112.2,"seen_pos":1.5,"mlat":[],"dir":12},
{"hex":"~a00002","lat":33.2,"lon":-112.3,"seen_pos":0,"lastPosition":{"lat":1,"lon":2}},
{"hex":"a00003","seen":3}
  ]
}`,
		rows: "a00001 2024-03-25T07:59:58.5Z -112.2 33.1 51.44/90.5\n~a00002 2024-03-25T08:00:00Z -112.3 33.2", rejected: 1,
	},
	{
		about: "ADS-B Exchange web service, whose time comes last",
		file:  `{"ac":[{"hex":"a00001","t":"B738","lat":33.1,"lon":-112.2,"seen_pos":2}],"msg":"No error","now":1711353600000,"total":1,"ctime":1711353601000}`,
		rows:  "a00001 2024-03-25T07:59:58Z -112.2 33.1",
	},
	{
		about: "ADS-B Exchange trace",
		file: `{"icao":"a00001","r":"N1","t":"C172","timestamp":1711324800.000,"trace":[
[28800.25,33.1,-112.2,"ground",100,90.5,0,null,{"type":"adsb_icao","flight":"N1"},"adsb_icao"],
[28830,33.2,-112.3,1500,null,null,0,64,null,"adsb_icao"]]}`,
		rows: "a00001 2024-03-25T08:00:00.25Z -112.2 33.1 51.44/90.5\na00001 2024-03-25T08:00:30Z -112.3 33.2",
	},
	{
		about: "ADS-B Exchange archive",
		file:  `{"src":1,"feeds":[{"id":1,"name":"all"}],"acList":[{"Id":10485761,"Rcvr":1,"Icao":"A00001","Reg":"N1","Lat":33.1,"Long":-112.2,"PosTime":1711353600000,"Spd":100,"Trak":90.5,"Cos":[33,-112,1711353500000,null]}],"stm":1711353660000}`,
		rows:  "A00001 2024-03-25T08:00:00Z -112.2 33.1 51.44/90.5",
	},
	{
		about: "BaseStation",
		file:  "MSG,4,1,1,A00001,1,2024/03/25,07:59:59.000,2024/03/25,07:59:59.100,,,100,90,,,0,,,,,0\nMSG,3,1,1,A00001,1,2024/03/25,08:00:00.000,2024/03/25,08:00:00.100,,1500,,,33.1,-112.2,,,0,,0,0\n",
		rows:  "A00001 2024-03-25T08:00:00Z -112.2 33.1", rejected: 1,
	},
	{
		about: "Flightradar24",
		file:  "Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction\n1711353600,2024-03-25T08:00:00Z,TAP1,\"38.77,-9.13\",0,100,22\n",
		rows:  "TAP1 2024-03-25T08:00:00Z -9.13 38.77 51.44/22",
	},
	{
		about: "Movebank",
		file: `event-id,visible,timestamp,location-long,location-lat,eobs:start-timestamp,eobs:speed-accuracy-estimate,ground-speed,heading,sensor-type,individual-taxon-canonical-name,tag-local-identifier,individual-local-identifier,study-name,utm-easting,utm-northing,utm-zone,study-timezone,study-local-timestamp
1,true,2013-07-12 04:10:14.000,,,2013-07-12 04:10:00.000,,,,"gps","Grus grus","86","Ada (DER 1)","Cranes, Sweden",,,,CEST,2013-07-12 06:10:14.000
2,false,2013-07-12 04:24:05.000,13.35,57.33,2013-07-12 04:24:00.000,1,0.25,0.0,"gps","Grus grus","86","Ada (DER 1)","Cranes, Sweden",400000,6300000,33N,CEST,2013-07-12 06:24:05.000
`,
		rows: "Ada (DER 1) 2013-07-12T04:24:05Z 13.35 57.33 0.25/0", rejected: 1, says: "outliers",
	},
	{
		about: "Movebank by way of R",
		file: `"","event.id","timestamp","location.long","location.lat","eobs.start.timestamp","ground.speed","tag.local.identifier","individual.local.identifier","study.name"
"1",17,"2013-07-12 04:24:05",13.35,57.33,"2013-07-12 04:24:00",NA,86,"Ada","Cranes"
`,
		rows: "Ada 2013-07-12T04:24:05Z 13.35 57.33",
	},
	{
		about: "Movebank's web service",
		file: `{"individuals":[{"study_id":1,"locations":[{"timestamp":1711353600000,"location_long":13.35,"location_lat":57.33}],"individual_local_identifier":"Ada"},
{"locations":[{"timestamp":1711353600000,"location_long":14,"location_lat":58}],"individual_local_identifier":"Bo"}]}`,
		rows: "Ada 2024-03-25T08:00:00Z 13.35 57.33\nBo 2024-03-25T08:00:00Z 14 58",
	},
	{
		about: "IBTrACS, with a row of units",
		file:  "SID,SEASON,NUMBER,BASIN,NAME,ISO_TIME,LAT,LON,WMO_WIND,USA_ATCF_ID,USA_LAT,USA_LON\n ,Year, , , , ,degrees_north,degrees_east,kts, ,degrees_north,degrees_east\n1980001N10000,1980,1,NA,ANN,1980-01-01 00:00:00,10.5,140.5, ,AL01,10,140\n",
		rows:  "1980001N10000 1980-01-01T00:00:00Z 140.5 10.5",
	},
	{
		about: "T-Drive",
		file:  "1,2008-02-02 15:36:08,116.51,39.92\r\n1,2008-02-02 15:46:08,0.0,0.0\r\n",
		rows:  "1 2008-02-02T15:36:08Z 116.51 39.92\n1 2008-02-02T15:46:08Z 0 0", says: "exactly 0,0",
	},
	{about: "Rome", file: romeRow, rows: "15 2014-01-31T23:00:00.739Z 12.48 41.88"},
	{about: "Rome with its columns named", file: romeRow, flags: "columns=id,time,wkt", rows: "15 2014-01-31T23:00:00.739Z 12.48 41.88"},
	{about: "San Francisco cabs", file: "37.75 -122.39 0 1213084687\n", rows: "f 2008-06-10T07:58:07Z -122.39 37.75"},
	{
		about: "Porto taxis",
		file: `"TRIP_ID","CALL_TYPE","ORIGIN_CALL","ORIGIN_STAND","TAXI_ID","TIMESTAMP","DAY_TYPE","MISSING_DATA","POLYLINE"
"137263685862","C","","","20000001","1372636858","A","False","[[-8.61,41.14],[-8.62,41.15]]"
"137263685863","C","","","20000002","1372636858","A","False","[]"
`,
		rows: "20000001 2013-07-01T00:00:58Z -8.61 41.14\n20000001 2013-07-01T00:01:13Z -8.62 41.15", rejected: 1,
	},
	{
		about: "GeoLife",
		file:  "Geolife trajectory\r\nWGS 84\r\nAltitude is in Feet\r\nReserved 3\r\n0,2,255,My Track,0,0,2,8421376\r\n0\r\n39.98,116.31,0,492,39744.1201851852,2008-10-23,02:53:04\r\n",
		rows:  "f 2008-10-23T02:53:04Z 116.31 39.98",
	},
	{
		about: "GeoLife by way of MovingPandas",
		file:  "X;Y;fid;id;sequence;trajectory_id;tracker;t\n116.39;39.89;1;1;1;1;19;2008-12-11 04:42:14+00\n",
		rows:  "19 2008-12-11T04:42:14Z 116.39 39.89",
	},
	{
		about: "GPSLogger",
		file: `time,lat,lon,elevation,accuracy,bearing,speed,satellites,provider,hdop,vdop,pdop,geoidheight,ageofdgpsdata,dgpsid,activity,battery,annotation,timestamp_ms,time_offset,distance,starttimestamp_ms,profile_name,battery_charging
2024-03-25T08:00:00.600Z,48.18,11.55,561.6,4,45,12.5,9,gps,,,,,,,,80,,1711353600600,2024-03-25T09:00:00.600+01:00,0,1711353000000,Default,false
`,
		rows: "f 2024-03-25T08:00:00.6Z 11.55 48.18 12.5/45",
	},
	{
		about: "Columbus",
		file:  "INDEX,TAG,DATE,TIME,LATITUDE N/S,LONGITUDE E/W,HEIGHT,SPEED,HEADING,VOX\r\n1\x00\x00\x00,T,090421,061051,47.797120S,013.049595W,524\x00,36\x00\x00,10\x00,\x00\x00\r\n",
		rows:  "f 2009-04-21T06:10:51Z -13.0496 -47.79712 10/10",
	},
	{
		about: "Qstarz",
		file:  "INDEX,RCR,DATE,TIME,VALID,LATITUDE,N/S,LONGITUDE,E/W,HEIGHT,SPEED,HDOP,NSAT (USED/VIEW),DISTANCE,\n8,T,2010/12/28,23:01:43,SPS,49.12,N,8.61,W,245.512 m,36.000 km/h,1.4,8(10),0.22 m,\n",
		rows:  "f 2010-12-28T23:01:43Z -8.61 49.12 10/?",
	},
	{
		about: "Haicom, with the year first",
		file:  "INDEX,RCR,DATE,TIME,LATITUDE,N/S,LONGITUDE,E/W,ALTITUDE,COURSE,SPEED,\n1,T,08/12/02,05:40:15,47.91,N,106.9,E,1308.4m,97.5,36km/h\n",
		rows:  "f 2008-12-02T05:40:15Z 106.9 47.91 10/97.5",
	},
	{
		about: "Google's location history",
		file:  `{"locations":[{"latitudeE7":411500000,"longitudeE7":-86125000,"accuracy":20,"activity":[{"timestamp":"2024-03-25T08:00:09Z"}],"timestamp":"2024-03-25T08:00:00Z"}]}`,
		rows:  "f 2024-03-25T08:00:00Z -8.6125 41.15",
	},
	{
		about: "GPX",
		file: `<?xml version="1.0"?><gpx version="1.1"><metadata><time>2020-01-01T00:00:00Z</time></metadata><wpt lat="1" lon="2"><time>2020-01-01T00:00:00Z</time></wpt>
<trk><name>Walk</name><trkseg><trkpt lat="41.15" lon="-8.6125"><time>2024-03-25T08:00:00Z</time><extensions><x:speed>1.5</x:speed></extensions></trkpt>
<trkpt lat="41.16" lon="-8.6"/></trkseg></trk></gpx>`,
		rows: "f 2024-03-25T08:00:00Z -8.6125 41.15 1.5/?", rejected: 1, says: "f.csv:3: the time is missing",
	},
}

const romeRow = "15;2014-02-01 00:00:00.739166+01;POINT(41.88 12.48)\n"

func TestPublishedTracesNeedNoFlags(t *testing.T) { checkAll(t, "", published) }
