# 28 sites and 41 links, some in shared ducts; up while all sites are joined. The figures are made up.
name: Backbone, all 28 sites connected
mission_time: 30 d
parameters: {cuts: 0.002/year, splice: 12 h}
types:
  pop: {mttf: 10 years, mttr: 4 h}
  duct: {mttf: 8 years, mttr: 18 h}
components:
  ams: {type: pop}
  ath: {type: pop}
  bar: {type: pop}
  bel: {type: pop}
  ber: {type: pop}
  bor: {type: pop}
  bru: {type: pop}
  bud: {type: pop}
  cph: {type: pop}
  dub: {type: pop}
  fra: {type: pop}
  gla: {type: pop}
  ham: {type: pop}
  lon: {type: pop}
  lyo: {type: pop}
  mad: {type: pop}
  mil: {type: pop}
  mun: {type: pop}
  osl: {type: pop}
  par: {type: pop}
  pra: {type: pop}
  rom: {type: pop}
  sto: {type: pop}
  str: {type: pop}
  vie: {type: pop}
  war: {type: pop}
  zag: {type: pop}
  zur: {type: pop}
  duct_channel: {type: duct}
  duct_alps: {type: duct}
  duct_berlin: {type: duct}
  duct_paris: {type: duct}
  duct_madrid: {type: duct}
  ams_bru: {failure_rate: 190 * $cuts, mttr: $splice, cost: 190/month}
  ams_gla: {failure_rate: 710 * $cuts, mttr: $splice, cost: 710/month}
  ams_ham: {failure_rate: 390 * $cuts, mttr: $splice, cost: 390/month}
  ams_lon: {failure_rate: 360 * $cuts, mttr: $splice, cost: 360/month, needs: [duct_channel]}
  ath_bel: {failure_rate: 810 * $cuts, mttr: $splice, cost: 810/month}
  ath_rom: {failure_rate: 1050 * $cuts, mttr: $splice, cost: 1050/month}
  bar_lyo: {failure_rate: 530 * $cuts, mttr: $splice, cost: 530/month}
  bar_mad: {failure_rate: 510 * $cuts, mttr: $splice, cost: 510/month, needs: [duct_madrid]}
  bel_bud: {failure_rate: 320 * $cuts, mttr: $splice, cost: 320/month}
  bel_zag: {failure_rate: 370 * $cuts, mttr: $splice, cost: 370/month}
  ber_cph: {failure_rate: 360 * $cuts, mttr: $splice, cost: 360/month, needs: [duct_berlin]}
  ber_ham: {failure_rate: 250 * $cuts, mttr: $splice, cost: 250/month, needs: [duct_berlin]}
  ber_mun: {failure_rate: 500 * $cuts, mttr: $splice, cost: 500/month}
  ber_pra: {failure_rate: 280 * $cuts, mttr: $splice, cost: 280/month}
  ber_war: {failure_rate: 520 * $cuts, mttr: $splice, cost: 520/month}
  bor_mad: {failure_rate: 550 * $cuts, mttr: $splice, cost: 550/month, needs: [duct_madrid]}
  bor_par: {failure_rate: 500 * $cuts, mttr: $splice, cost: 500/month, needs: [duct_paris]}
  bru_fra: {failure_rate: 320 * $cuts, mttr: $splice, cost: 320/month}
  bru_par: {failure_rate: 260 * $cuts, mttr: $splice, cost: 260/month}
  bud_pra: {failure_rate: 440 * $cuts, mttr: $splice, cost: 440/month}
  bud_war: {failure_rate: 550 * $cuts, mttr: $splice, cost: 550/month}
  cph_osl: {failure_rate: 480 * $cuts, mttr: $splice, cost: 480/month}
  dub_gla: {failure_rate: 310 * $cuts, mttr: $splice, cost: 310/month}
  dub_lon: {failure_rate: 460 * $cuts, mttr: $splice, cost: 460/month}
  fra_ham: {failure_rate: 390 * $cuts, mttr: $splice, cost: 390/month}
  fra_mun: {failure_rate: 300 * $cuts, mttr: $splice, cost: 300/month}
  fra_str: {failure_rate: 180 * $cuts, mttr: $splice, cost: 180/month}
  lon_par: {failure_rate: 340 * $cuts, mttr: $splice, cost: 340/month, needs: [duct_channel]}
  lyo_par: {failure_rate: 390 * $cuts, mttr: $splice, cost: 390/month, needs: [duct_paris]}
  lyo_zur: {failure_rate: 340 * $cuts, mttr: $splice, cost: 340/month}
  mil_mun: {failure_rate: 350 * $cuts, mttr: $splice, cost: 350/month, needs: [duct_alps]}
  mil_rom: {failure_rate: 480 * $cuts, mttr: $splice, cost: 480/month}
  mil_zur: {failure_rate: 220 * $cuts, mttr: $splice, cost: 220/month, needs: [duct_alps]}
  mun_vie: {failure_rate: 360 * $cuts, mttr: $splice, cost: 360/month}
  osl_sto: {failure_rate: 420 * $cuts, mttr: $splice, cost: 420/month}
  par_str: {failure_rate: 400 * $cuts, mttr: $splice, cost: 400/month}
  pra_vie: {failure_rate: 250 * $cuts, mttr: $splice, cost: 250/month}
  rom_zag: {failure_rate: 520 * $cuts, mttr: $splice, cost: 520/month}
  sto_war: {failure_rate: 810 * $cuts, mttr: $splice, cost: 810/month}
  str_zur: {failure_rate: 150 * $cuts, mttr: $splice, cost: 150/month}
  vie_zag: {failure_rate: 270 * $cuts, mttr: $splice, cost: 270/month}
system:
  network:
    connects: all
    links:
      - [ams, ams_bru, bru]
      - [ams, ams_gla, gla]
      - [ams, ams_ham, ham]
      - [ams, ams_lon, lon]
      - [ath, ath_bel, bel]
      - [ath, ath_rom, rom]
      - [bar, bar_lyo, lyo]
      - [bar, bar_mad, mad]
      - [bel, bel_bud, bud]
      - [bel, bel_zag, zag]
      - [ber, ber_cph, cph]
      - [ber, ber_ham, ham]
      - [ber, ber_mun, mun]
      - [ber, ber_pra, pra]
      - [ber, ber_war, war]
      - [bor, bor_mad, mad]
      - [bor, bor_par, par]
      - [bru, bru_fra, fra]
      - [bru, bru_par, par]
      - [bud, bud_pra, pra]
      - [bud, bud_war, war]
      - [cph, cph_osl, osl]
      - [dub, dub_gla, gla]
      - [dub, dub_lon, lon]
      - [fra, fra_ham, ham]
      - [fra, fra_mun, mun]
      - [fra, fra_str, str]
      - [lon, lon_par, par]
      - [lyo, lyo_par, par]
      - [lyo, lyo_zur, zur]
      - [mil, mil_mun, mun]
      - [mil, mil_rom, rom]
      - [mil, mil_zur, zur]
      - [mun, mun_vie, vie]
      - [osl, osl_sto, sto]
      - [par, par_str, str]
      - [pra, pra_vie, vie]
      - [rom, rom_zag, zag]
      - [sto, sto_war, war]
      - [str, str_zur, zur]
      - [vie, vie_zag, zag]
requirements: [availability >= 99.8%]
variants:
  fast_splice: {parameters: {splice: 6 h}}
