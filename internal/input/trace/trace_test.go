package trace

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/input/textfile"
)

func readText(ctx context.Context, text string) (requests []Request, totals Totals, err error) {
	totals, err = read(ctx, "log", strings.NewReader(text), func(e entry) error {
		requests = append(requests, e.Request)
		return nil
	})
	return requests, totals, err
}

func accessLine(second int, operation, key, outcome string) string {
	return fmt.Sprintf(`0a1b media [31/Jan/2025:09:30:%02d +0000] 192.0.2.1 - 4F2A %s %s "GET /media/a "b" HTTP/1.1" %s 12 9 "-" "tool/1 (x; y)" -`+"\n",
		second, operation, key, outcome)
}

func auditLine(second int, name string, status int, rest string) string {
	return fmt.Sprintf(`{"version":"1","time":"2025-01-31T09:30:%02d.25Z","api":{"name":%q,"bucket":"media","object":"a","statusCode":%d,"rx":70,"tx":80}%s}`+"\n",
		second, name, status, rest)
}

const tableHead = "time_s,op,key,size\n"

// pair is what most of the tables say.
var pair = []Request{{Key: "a", Length: 4096}, {At: 1500 * time.Millisecond, Write: true, Key: "b", Length: 1536}}

var readable = map[string]struct {
	text    string
	want    []Request
	skipped int
}{
	"access log": {
		accessLine(3, "REST.GET.OBJECT", "a%20b", "206 - 10 500") + accessLine(1, "REST.PUT.OBJECT", "a%20b", "200 - - 500") +
			accessLine(4, "REST.PUT.PART", "c", "200 - - 900") + accessLine(5, "REST.GET.OBJECT", "empty", "200 - - -") +
			accessLine(6, "REST.GET.OBJECT", "c", "404 NoSuchKey 243 -") + accessLine(6, "REST.GET.OBJECT", "c", "304 - - 900") +
			accessLine(6, "REST.GET.OBJECT", "c", "200 - - 900") + accessLine(7, "REST.GET.OBJECT_TAGGING", "c", "200 - 99 -") +
			"0a1b media [31/Jan/2025:09:30:08 +0000] - AmazonS3 4F2A S3.EXPIRE.OBJECT c - - - - 900 - - - - -\n",
		[]Request{
			{0, true, "media", "a b", 0, 500, 500}, {2 * time.Second, false, "media", "a b", 0, 10, 500},
			{3 * time.Second, true, "media", "c", 0, 900, 0}, {4 * time.Second, false, "media", "empty", 0, 0, 0},
		}, 5,
	},
	"audit log": {
		auditLine(0, "PutObject", 200, `,"requestHeader":{"Content-Length":"675","X-Amz-Decoded-Content-Length":"500"}`) +
			auditLine(1, "GetObject", 206, `,"responseHeader":{"Content-Length":"10","Content-Range":"bytes 20-29/500"}`) +
			auditLine(2, "getobject ", 200, "") + auditLine(3, "PutObjectPart", 200, `,"responseHeader":{"Content-Length":"0"}`) +
			auditLine(4, "GetObject", 403, "") + auditLine(5, "HeadObject", 200, ""),
		[]Request{
			{0, true, "media", "a", 0, 500, 500}, {time.Second, false, "media", "a", 20, 10, 500},
			{2 * time.Second, false, "media", "a", 0, 80, 80}, {3 * time.Second, true, "media", "a", 0, 70, 0},
		}, 2,
	},
	"block trace": {
		"op_time,block_id,block_id_size,io_size,io_offset,op_name,host_name\n1700000000,x,40,10,20,getChunkData.Cold,7\n1700000002,y,40,30,0,putChunk.Cold,7",
		[]Request{{Key: "x", Offset: 20, Length: 10}, {At: 2 * time.Second, Write: true, Key: "y", Length: 30}}, 0,
	},
	"export of an access log": {
		"bucket_name,requestdatetime,operation,key,httpstatus,bytessent,objectsize\nm,31/Jan/2025:09:30:00 +0000,REST.GET.OBJECT,a,206,10,50\n" +
			"m,31/Jan/2025:10:30:01 +0100,REST.PUT.OBJECT,a,200,,50\nm,31/Jan/2025:09:30:02 +0000,REST.PUT.OBJECT,a,503,,\nm,31/Jan/2025:09:30:02 +0000,REST.GET.ACL,a,200,9,\n",
		[]Request{{0, false, "m", "a", 0, 10, 50}, {time.Second, true, "m", "a", 0, 50, 50}}, 2,
	},
	"nanoseconds": {
		"ts,op,key,size\n1700000000.000000001,r,a,1\n1700000000.000000004,r,a,1\n",
		[]Request{{Key: "a", Length: 1}, {At: 3, Key: "a", Length: 1}}, 0,
	},
	"keys like comments": {
		"key,time_s,op,size\n#a,0,GET,1\n# a comment\ntotal,1,GET,1\nTotal,,,2\n",
		[]Request{{Key: "#a", Length: 1}, {At: time.Second, Key: "total", Length: 1}}, 0,
	},
	"plain":             {tableHead + "2,GET,a,4096\n3,GetObjectTagging,a,\n3.5,PUT,b,1536\n", pair, 1},
	"newest first":      {tableHead + "3.5,UploadPart,b,1536\n2,s3:GetObject,a,4096\n", pair, 0},
	"spreadsheet":       {"\ufeffRequests\r\n\r\nTime (s);Method;Object;Size (KiB)\r\n2;get;a;4\r\n;;;\r\n3,5;put;b;1,5\r\nTotal;;;5,5\r\n", pair, 0},
	"row of units":      {"time\top\tkey\tsize\nms\t\t\tKiB\n0\tR\ta\t4\n1500\tW\tb\t1.5\n", pair, 0},
	"units in cells":    {"time,op,key,size\n0 s,read,a,4 KiB\n1500ms,write,b,1.536kB\n", pair, 0},
	"thousands":         {tableHead + "0,GET,a,\"4,096\"\n1.5,PUT,b,\"1,536\"\n", pair, 0},
	"epoch":             {"timestamp,op,key,bytes\n1700000000000,GET,a,4096\n1700000001500,PUT,b,1536\n", pair, 0},
	"date apart":        {"date,time,op,key,size\n2025-01-31,23:59:59,GET,a,4096\n2025-02-01,00:00:00.5,PUT,b,1536\n", pair, 0},
	"two files, joined": {tableHead + "0,GET,a,4096\n" + tableHead + "1.5,PUT,b,1536\n", pair, 0},
}

func TestEachFormatReadsRight(t *testing.T) {
	for name, c := range readable {
		if got, totals, err := readText(t.Context(), c.text); err != nil || !slices.Equal(got, c.want) || totals.Skipped != c.skipped {
			t.Errorf("%s: got %+v, %+v, %v", name, got, totals, err)
		}
	}
}

var refused = map[string]string{
	"log: the file is empty":                           "\n",
	"log:1: this is not an S3":                         "hello\n",
	`log:1: none of the columns ["time" "op" "size"]`:  "time,op,size\n",
	`log:1: both "size" and "length"`:                  "time,op,key,size,length\n",
	`log:2: the time "12" has no unit`:                 "time,op,key,size\n12,GET,a,1\n",
	`log:3: "1700000000000" is not a time since 1970`:  "time,op,key,size\n1700000000,GET,a,1\n1700000000000,GET,a,1\n",
	`log:2: the time "01/02/2025 09:30:00" may have`:   "time,op,key,size\n01/02/2025 09:30:00,GET,a,1\n",
	`log:2: "2025-01-31 09:30" is not a time to the`:   "time,op,key,size\n2025-01-31 09:30,GET,a,1\n",
	`log:2: "2025-01-31 09:30:00 CST" is not a date`:   "time,op,key,size\n2025-01-31 09:30:00 CST,GET,a,1\n",
	`log:3: "5" is a number, but`:                      tableHead + "2025-01-31T09:30:00Z,GET,a,1\n5,GET,a,1\n",
	`log:2: "1700000000000" in "time_s" is more than`:  tableHead + "1700000000000,GET,a,1\n",
	`log:2: "1,234" in "time_s" could be a fraction`:   tableHead + "\"1,234\",GET,a,1\n",
	"log:2: the line has 5 columns":                    tableHead + "1,GET,a,4,096\n",
	`log:2: "1.5" in "size" is not a whole number`:     tableHead + "1,GET,a,1.5\n",
	`log:2: "3 blocks" in "size" is not a number`:      tableHead + "1,GET,a,3 blocks\n",
	`log:2: "-1" in "size" is negative`:                tableHead + "1,GET,a,-1\n",
	`log:2: "1e30" in "size" is too large`:             tableHead + "1,GET,a,1e30\n",
	`log:2: cannot tell whether the operation "1"`:     tableHead + "1,1,a,1\n",
	`log:2: cannot tell whether the operation "GET x"`: tableHead + "1,GET x,a,1\n",
	`log:2: "key" is empty`:                            tableHead + "1,GET,,1\n",
	"log:2: the key is longer":                         tableHead + "1,GET," + strings.Repeat("k", 5000) + ",1\n",
	"log:2: a quote is not closed":                     tableHead + "1,GET,\"a,1\n2,GET,b,1\n",
	"log:3: a quote is not closed":                     tableHead + "0,GET,a,1\n1,GET,\"a,1\n2,GET,b\",1\n",
	"log:3: the last line has no line end":             tableHead + "1,GET,a,4096\n2,GET,a,40",
	"log:2: the times are whole minutes":               tableHead + strings.Repeat("0,GET,a,1\n60,GET,a,1\n120,GET,a,1\n", 2),
	`log:2: "0" is not an HTTP status`:                 "time_s,op,key,size,status\n1,GET,a,1,0\n",
	"log:2: 9 bytes from offset 0 do not fit":          "time_s,op,key,size,object_size\n1,GET,a,9,5\n",
	`log:2: "bytes_sent" does not give the size`:       "time_s,op,key,bytes_sent\n1,PUT,a,0\n",
	"log:2: the line lacks the fields":                 accessLine(0, "REST.GET.OBJECT", "a", "200 - 5 5") + `0a1b media [31/Jan/2025:09:30:01 +0000] - - 4F REST.GET.OBJECT a "GET /" 200 - 500 5`,
	"log:2: the line is not one whole JSON":            auditLine(0, "GetObject", 200, "") + `{"version":"1","ti`,
	`log:1: the line has no "api"`:                     `{"op":"GET"}`,
	"log:1: the Content-Range":                         auditLine(0, "GetObject", 206, `,"responseHeader":{"Content-Range":"bytes 9-2/5"}`),
}

func TestWhatIsInDoubtIsRefused(t *testing.T) {
	for want, text := range refused {
		if _, _, err := readText(t.Context(), text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestReadingStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := readText(ctx, readable["plain"].text); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range readable {
		f.Add(c.text)
	}
	for _, text := range refused {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		requests, totals, err := readText(t.Context(), text)
		if err != nil {
			if _, placed := errors.AsType[*textfile.Error](err); !placed {
				t.Errorf("the error names no place: %v", err)
			}
			return
		}
		if again, _, _ := readText(t.Context(), text); !slices.Equal(requests, again) || totals.Reads+totals.Writes != len(requests) {
			t.Errorf("got %+v with %+v, and then %+v", requests, totals, again)
		}
		var last time.Duration
		for i, r := range requests {
			if r.At < last || r.At > totals.Span || i == 0 && r.At != 0 || r.Key == "" || min(r.Offset, r.Length, r.Size) < 0 {
				t.Errorf("request %d is %+v, after one at %s", i, r, last)
			}
			last = r.At
		}
	})
}
