"""The headings that decide a plan, in the manufacturing languages beyond those of `vocabulary.py`.

These are Spanish, Portuguese, French, Italian, Dutch, the Scandinavian languages, Finnish, Polish, Czech, Slovak,
Hungarian, Romanian, the South Slavic and Baltic languages, Turkish, Ukrainian, Indonesian, Vietnamese, Chinese,
Japanese and Korean. Words are spelled as in `vocabulary.py`, and Latin letters have no accents.
"""

WORDS = {
    "quantity": """cantidad(es)? cant qtd qtde quantidades? qte quantites? qta
        quantita pezzi piezas unidades aantal hoeveelheid
        antal antall kvantitet maara kpl ilosc liczba szt sztuk mnozstvi mnozstvo pocet ks mennyiseg darab* cantitate*
        buc miktar* adet adedi кількість jumlah kuantitas soluong demanda stuks kolicina komada kogus kiekis daudzums
        数量 數量 台数 件数 个数 個数 产量 需求量 生産数 수량""",
    "product": """productos? produtos? produits? prodott[oi] articul[oa]s? articol[oi] artigos? modelos? modele modello
        tuote wyrob artykul vyrobek termek produs urun виріб produk sanpham
        产品 產品 型号 物料 製品 品目 品番 品名 機種 제품 품목 품명""",
    "order": """orders pedido orden ordem commande ordine ordre tilaus zlecenie zlecenia zamowienie zakazka objednavka
        rendeles comanda siparis замовлення 订单 訂單 工单 注文 주문""",
    "due": "vencimiento prazo echeance scadenza leverdatum hatarido термін 交期 交货期 納期 납기",
    "family": "familia famille famiglia rodzina 系列",
    "total": """totale totaal totalt summa yhteensa razem suma celkem osszesen toplam разом всього
        合计 总计 合計 總計 小计 小計 합계""",
    "time": "tiempo tempo temps tijd tid czas cas timp sure duracion duracao duree durata 时间 時間 工时 工数 시간",
    "setup": """przezbroj* reglage attrezzaggio omstel* stalltid serizeni 换型 换线 准备 段取り? 準備""",
    "station": "estacion estacao puesto posto poste postazione stazione maquina macchina stanowisko maszyna 工位 工站",
    "name": "nombre nome nazwa nazev naam 名称",
    "code": "codigo codice kod 编号 编码 代码",
    "filler": "de del du di da por par",
}

STATION_NAMES = """
    saw sawing sand sanding sander lathe mill miller turn stamp* punch* shear* laser plasma form* forg* cast* mould*
    mold* inject* extru* rolling roll deburr* hon(e|ing) bor(e|ing) tap(ping)? ream* broach* plan(e|er|ing) rout(er|ing)
    cnc fab* machin* bench join* bond* braz* rivet* screw* bolt* fasten* crimp* clinch* nail* stapl* sew* stitch*
    uphols* foam* lamin* edg(e|ing) print* etch* plat(e|ing) anodi* galvani* blast* prim(e|er|ing) spray* varnish*
    lacquer* stain* buff* bak(e|ing) heat* cool* harden* temper* anneal* quench* furnace kiln mixing mixer blend* fill*
    cap(ping)? seal* wrap* box* pallet* ship* dispatch pick* plac(e|ing|ement) feed* sort* scan* flash* program*
    insert* smt smd tht reflow wave aoi ict fct leak align* balanc* torque tun(e|ing) rework repair audit rins*
    degreas* marriage marry deck* dress* sub pre post front rear left right upper lower top bottom first second third
    base cab cabin shell housing cover case panels? doors? seats? glass glazing windows? roof floor dash* cockpit
    interior exterior wheels? ty?i?res? axles? brakes? steering suspension exhaust gear* transmission drivetrain
    powertrain batter(y|ies) harness* cabl* pip(e|es|ing) hydraulic* pneumatic* mechanic* fluids? pump fork handlebars?
    legs? boards? pcb display spindle sole hoist carpentry joinery (?!pend|miss)\\w{3,}ing
    receive unpack intake infeed slit blank nest draw wind coil strip knit weave dye knead cook dose melt pour layup
    rough thread chamfer hob dispense populate paste stencil screen edm vmc hmc robot manual zone bay stage ws sheet
    wood* biw \\w+(body|frame|board) stator rotor core tank carcass cabinet drawer lid hinge block crank* piston head
    shaft compressor drum tub valve tube
    sage* saege* stanz* bieg* press* guss giess* spritz* entgrat* hobel* leim* nah(en|erei) niet* schraub* fu?e?gen
    polster* grundier* beschicht* pulver* trockn* harten ofen laser* bestuck* einbau* anbau* aufbau* rohbau karosserie
    fahrwerk getriebe rader sitze turen gehause vorbereit* fertigung versand *station
    schneid* wickel* kommission* gestell korpus комплектаци* намотка
    заготов* раскрой рубка распил* гибка штамп* лить[ея] токар* фрезер* шлиф* слесар* расточ* зачист* полиров* склей*
    клепка пошив грунт* покрыти* термо* закалка подготовк* кузов шасси двигатель колеса корпус наклад* укладка
    corte taglio decoupe coupe ciecie soldadura solda soudure saldatura spawanie montaje montagem montaggio montaz
    ensamble pintura peinture serra sierra sciage torno tornitura tournage toczenie fresa* fraisage taladr* usina*
    mecanizado estampa* prensa kesim zagen snijden
    切割 下料 冲压 焊接 装配 组装 喷涂 包装 切断 溶接 組立 塗装
"""
"""Usual names of stations. They only tell a first station from a quantity under a heading that is not known."""
