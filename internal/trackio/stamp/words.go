package stamp

import (
	"strings"
	"time"
)

type wordKind uint8

const (
	fillerWord wordKind = iota
	monthWord
	halfDayWord
	zoneWord
	vagueWord
)

type word struct {
	kind  wordKind
	value int
}

// foreignMonths has the names in Dutch, French, German, Italian, Portuguese and Spanish.
var foreignMonths = [12]string{
	"januari janvier janv januar jän gennaio gen janeiro enero ene", "februari février févr fév februar febbraio fevereiro fev febrero",
	"maart mrt mars märz mär mrz marzo março", "avril avr aprile abril abr", "mei mai maggio mag maio mayo", "juni juin giugno giu junho junio",
	"juli juillet juil luglio lug julho julio", "augustus août agosto ago", "septembre settembre setembro set septiembre",
	"oktober okt octobre ottobre ott outubro out octubre", "novembre novembro noviembre", "décembre déc dezember dez dicembre dic dezembro diciembre",
}

// words holds what may be written in a time, in lower case.
var words = func() map[string]word {
	all := map[string]word{"am": {halfDayWord, 0}, "pm": {halfDayWord, 12}, "sept": {monthWord, 9}}
	for filler := range strings.FieldsSeq("t at st nd rd th de um uhr") {
		all[filler] = word{}
	}
	for day := time.Sunday; day <= time.Saturday; day++ {
		name := strings.ToLower(day.String())
		all[name], all[name[:3]] = word{}, word{}
	}
	for month := time.January; month <= time.December; month++ {
		name, w := strings.ToLower(month.String()), word{monthWord, int(month)}
		all[name], all[name[:3]] = w, w
	}
	for i, names := range foreignMonths {
		for name := range strings.FieldsSeq(names) {
			all[name] = word{monthWord, i + 1}
		}
	}
	for _, name := range vagueZones {
		all[name] = word{kind: vagueWord}
	}
	for name, hours := range map[string]int{
		"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9,
		"mez": 1, "mesz": 2, "msk": 3, "sast": 2, "eat": 3, "wib": 7, "hkt": 8, "sgt": 8, "awst": 8, "brt": -3, "akst": -9, "akdt": -8, "hst": -10, "zulu": 0,
		"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8,
	} {
		all[name] = word{zoneWord, hours * 3600}
	}
	return all
}()
