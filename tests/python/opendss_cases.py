"""A small OpenDSS circuit, and edits of it that each try one rule."""

BASE = """\
new circuit.case basekv=12.47
new linecode.m units=km rmatrix=[.3|.1 .3|.1 .1 .3] xmatrix=[.6|.2 .6|.2 .2 .6] cmatrix=[300|0 300|0 0 300]
new linecode.s r1=.2 r0=.8 x1=.4 x0=1 b1=30 b0=20 units=kft
new linecode.four nphases=4 units=km rmatrix=[.3|.1 .3|.1 .1 .3|.1 .1 .1 .5] xmatrix=[.6|.2 .6|.2 .2 .6|.2 .3 .2 .7]
new wiredata.w rac=.3 runits=mi gmrac=.0244 gmrunits=ft diam=.721 radunits=in
new wiredata.v rdc=.5 runits=km radius=.7 radunits=cm
new cndata.c k=13 diastrand=.064 rstrand=14.87 inslayer=.22 diains=1.06 diacable=1.29
~ rac=.41 runits=mi gmrac=.2052 gmrunits=in diam=.567
new tsdata.t diashield=.88 tapelayer=.005 tapelap=20 inslayer=.22 diains=.82 diacable=1.06
~ rac=.97 runits=mi gmrac=.1332 gmrunits=in diam=.368
new linespacing.pole nconds=4 nphases=3 x=[-4 -1 3 0] h=[28 28 28 24] units=ft
new linespacing.trench nconds=3 nphases=3 x=[-.2 0 .2] h=[-1 -1 -1] units=m
new linegeometry.pole nconds=4 nphases=3 spacing=pole wires=[w w w v] reduce=y
new linegeometry.tape nconds=2 nphases=1 cond=1 tscable=t x=0 h=-4 units=ft cond=2 wire=v x=.3 h=-4 reduce=y
new loadshape.day npts=4 interval=6 mult=[.5 .8 1.2 .7] qmult=[.4 .4 1 1]
new loadshape.kw npts=3 minterval=30 pmult=[100 300 200] qmult=[50 20 90] useactual=yes
new loadshape.uneven npts=3 interval=0 hour=[2 8 20] mult=[1 4 2] action=normalize
new tshape.heat npts=2 interval=12 temp=[30 60]
new xycurve.loss npts=3 xarray=[.1 .4 1] yarray=[.86 .93 .97]
new xycurve.heat npts=3 xarray=[0 25 75] yarray=[1.2 1 .8]
new line.first bus1=sourcebus bus2=b linecode=m length=4 units=km
new transformer.t buses=[b c] conns=[delta wye] kvs=[12.47 4.16] kvas=[3000 3000]
new line.second bus1=c bus2=d linecode=m
new load.pair bus1=d.1.2 phases=1 conn=delta kv=4.16 kw=300
new load.x bus1=d kv=4.16 kw=1200
"""
END = "\nset voltagebases=[12.47 4.16 .48 .208]\ncalcv\n"

SPUR = "new load.z bus1=z kv=4.16 kw=400\nnew line.z bus1=d bus2=z "
AT_D = "bus1=d kv=4.16"

EDITS = [
    "vsource.source.pu=1.03 angle=20 mvasc3=200 mvasc1=180 x1r1=7 x0r0=2",
    "edit vsource.source isc3=9000 isc1=8000",
    "edit vsource.source r1=.2\n~ x0=2",
    "edit vsource.source z1=[.2 1]",
    "edit vsource.source puz1=[.1 .5] puz0=[.2 .9] basemva=50",
    "new vsource.two bus1=d basekv=4.16 angle=-31 mvasc3=20 mvasc1=21",
    SPUR + "linecode=s length=.5 units=km",
    SPUR + "r1=.4 x1=(3 10 /) length=2 units=km",
    SPUR + "units=mi linecode=m rmatrix=[.5|.1 .5|.1 .1 .5]",
    SPUR + "switch=y linecode=m length=.4 units=km",
    SPUR + "switch=y r1=.1 r0=.1 length=1",
    SPUR + "geometry=pole length=2 units=km",
    SPUR + "geometry=pole length=2 units=km earthmodel=carson rho=500",
    SPUR + "geometry=pole length=2 units=km earthmodel=fullcarson",
    SPUR + "spacing=trench cncables=[c c c] length=2 units=km",
    "edit linecode.four kron=yes\n" + SPUR + "linecode=four",
    "edit linecode.m rmatrix=[.9|.1 .9|.1 .1 .9]\n" + SPUR + "linecode=m",
    "new line.z bus1=d.2 bus2=z.2 geometry=tape length=1 units=km\nnew load.z bus1=z.2 phases=1 kv=2.4 kw=200",
    "new line.z bus1=d.1.2.3.0 bus2=z.1.2.3.4 linecode=four\nnew load.z bus1=z.1.4 phases=1 kv=2.4 kw=200",
    "new line.loop bus1=c bus2=d linecode=m length=3",
    "new line.loop bus1=c bus2=d linecode=m length=3\nopen line.loop",
    "new line.loop bus1=c bus2=d linecode=m length=3\ncalcv\nopen line.loop",
    "new line.loop like=second bus1=c bus2=d\ndisable line.loop",
    "new line.loop like=second bus1=c bus2=d\nnew swtcontrol.s switchedobj=line.loop switchedterm=2 state=open",
    "edit transformer.t conns=[wye wye] %loadloss=1.2 %imag=2 %noloadloss=.4 taps=[.97 1.02]",
    "edit transformer.t leadlag=lead wdg=2 kva=2000",
    "edit transformer.t wdg=2 bus=c.1.2.3.4 rneut=2 xneut=1\nnew load.y bus1=c.1 phases=1 kv=2.4 kw=90",
    "edit transformer.t buses=[b.1.2.3.4 c] conns=[wye delta]\nload.x.conn=delta",
    "edit transformer.t buses=[c b] conns=[wye delta] kvs=[4.16 12.47] ppm=20",
    "edit transformer.t windings=3 buses=[b c e] conns=[wye wye delta] kvs=[12.47 4.16 .48] kvas=[3000 3000 1000]",
    (
        "new transformer.four windings=4 buses=[b y z w] kvs=[12.47 4.16 .48 .48] xscarray=[5 6 7 8 9 10]\n"
        "new load.z bus1=z kv=.48 kw=300"
    ),
    (
        "new xfmrcode.pole phases=1 windings=3 kvs=[2.4 .12 .12] kvas=[50 50 50] xhl=2 xht=2 xlt=1.4\n"
        "new transformer.pole xfmrcode=pole buses=[d.3.0 z.1.0 z.0.2]\nnew load.z bus1=z.1 phases=1 kv=.12 kw=20"
    ),
    "edit load.x kvar=200 kw=900",
    "edit load.x kw=900 kvar=200 pf=.5",
    "edit load.x kva=700 pf=-.9",
    "edit load.x pf=.95 xfkva=900\nset allocationfactors=.7",
    "edit load.x kwh=90000 cfactor=3",
    *(f"edit load.x model={model} vminpu=.8" for model in (2, 3, "4 cvrwatts=.7", 5)),
    *(
        f"edit load.x model=8 zipv=[.2 .3 .5 .5 .1 .4 .6] {band}"
        for band in ("vminpu=.8", "vminpu=1", "vminpu=.6 vmaxpu=.8")
    ),
    "edit load.x vminpu=1 vlowpu=.7",
    "edit load.x status=exempt daily=kw\nset loadmult=1.3",
    "var @kw=77\nnew load.y 3 c 4.16 @kw .9 2\nbatchedit load.^[XY] pf=.7",
    f"new generator.g {AT_D} kvar=50 kw=300\nset genmult=.5",
    f"new generator.g {AT_D} kw=300 pf=-.8 vminpu=1 conn=delta",
    f"new generator.g {AT_D} kw=300 model=7 balanced=y vminpu=.8",
    f"new pvsystem.g {AT_D} pmpp=200 kva=180 pf=.8",
    f"new pvsystem.g {AT_D} pmpp=200 kva=180 pf=.8 wattpriority=y limitcurrent=y vminpu=1",
    f"new pvsystem.g {AT_D} pmpp=200 kva=300 pf=-.8 pfpriority=y kvarmax=50",
    f"new pvsystem.g {AT_D} irradiance=.1 kvar=100",
    f"new pvsystem.g {AT_D} effcurve=loss p-tcurve=heat temperature=50 %pmpp=90 balanced=y",
    f"new storage.g {AT_D} kwrated=200 kva=200 kvar=200 %idlingkw=5",
    f"new storage.g {AT_D} kwrated=200 state=charging",
    f"new storage.g {AT_D} kwrated=200 kwhrated=500 %stored=50 kw=-80 pf=.8",
    f"new storage.g {AT_D} kwrated=200 state=discharging %discharge=30",
    f"new capacitor.g {AT_D} kvar=600 numsteps=3 states=[1 1 0]",
    f"new capacitor.g {AT_D} cuf=40 conn=delta",
    f"new capacitor.g {AT_D} xl=3 bus2=d.4.4.4",
    "new capacitor.g bus1=d bus2=z kv=.1 kvar=100\nnew load.z bus1=z kv=4.16 kw=300",
    f"new reactor.g {AT_D} kvar=300 r=2 rp=400",
    "new reactor.g bus1=d bus2=z z1=[.3 2] z0=[.5 4]\nnew load.z bus1=z.1 phases=1 kv=2.4 kw=100",
]

REGULATOR = "new regcontrol.r transformer=t winding=2 ptratio=20 "
EXPORTING = f"new generator.g {AT_D} kw=3000 pf=1\n"
BANK = f"new capacitor.c {AT_D} kvar=600 numsteps=3 states=[0 0 0]\nnew capcontrol.c capacitor=c ptratio=20 "

CONTROLS = [
    REGULATOR + "vreg=124 band=1 r=3 x=5 ctprim=400",
    REGULATOR + "bus=d.2 vlimit=123",
    REGULATOR + "ptphase=min tapwinding=1 maxtapchange=1",
    REGULATOR + "tapnum=3 maxtapchange=0",
    REGULATOR + "vreg=140",
    EXPORTING + REGULATOR + "reversible=y revvreg=122 revband=2",
    EXPORTING + REGULATOR + "vreg=124 reversible=y revneutral=y",
    BANK + "element=line.second type=kvar onsetting=400 offsetting=-400",
    BANK + "element=line.second terminal=2 type=voltage onsetting=114 offsetting=125 ptphase=avg",
    BANK + "element=transformer.t terminal=2 ctratio=1 onsetting=150 offsetting=100 ctphase=max",
    BANK + "element=line.second onsetting=999 offsetting=-1 voltoverride=y vmin=118 vmax=130",
    BANK + "element=line.second type=kvar onsetting=999 offsetting=800 voltoverride=y vmin=110 vmax=130",
    BANK.replace("0 0 0", "1 1 1") + "element=line.second onsetting=999 offsetting=-1 voltoverride=y vmax=117",
    f"new capacitor.late {AT_D} kvar=300 states=[0]\n"
    + "new capcontrol.late capacitor=late element=line.second type=kvar onsetting=580 offsetting=-400 delay=30\n"
    + BANK
    + "element=line.second type=kvar onsetting=400 offsetting=-400",
    REGULATOR + "delay=40\n" + BANK + "element=line.second type=kvar onsetting=400 offsetting=-400",
]

SHAPES = [
    "load.x.daily=day",
    "load.x.daily=uneven",
    "load.x.daily=day\nloadshape.day.mult=[1 .2 .4 .9]",
    "load.x.daily=kw\nload.pair.daily=day status=fixed",
    "new loadshape.file npts=3 mult=(file=shape.csv col=2 header=yes)\nload.x.daily=file",
    f"new generator.g {AT_D} kw=300 daily=day",
    f"new pvsystem.g {AT_D} daily=uneven p-tcurve=heat tdaily=heat",
]
