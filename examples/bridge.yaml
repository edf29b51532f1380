# yaml-language-server: $schema=../schemas/archdep.schema.json
#
# Five links that cannot be written as series and parallel.
#
#            a  north  d
#   source       | c       sink
#            b  south  e
name: Bridge network
mission_time: 30 d

components:
  a: {mttf: 1000 h, mttr: 10 h}
  b: {mttf: 2000 h, mttr: 20 h}
  c: {mttf: 500 h, mttr: 5 h}
  d: {mttf: 1500 h, mttr: 8 h}
  e: {mttf: 800 h, mttr: 12 h}

system:
  network:
    from: source
    to: sink
    links:                      # Names that are no components are junctions, which never fail.
      - [source, a, north, d, sink]
      - [source, b, south, e, sink]
      - [north, c, south]
